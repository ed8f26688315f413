//! The built-in modular codes. They are part of the air interface: never edit one.

use std::sync::{Arc, OnceLock};

use super::{ModularCode, Modulus};
use crate::error::Error;

/// Block columns. A word then fills both axes of 2304 cells, as long as a frame of the binary
/// codes.
const COLUMNS: usize = 288;

/// Each as a numerator and a denominator.
pub(crate) const MODULAR_RATES: [[usize; 2]; 5] = [[1, 2], [7, 12], [2, 3], [3, 4], [5, 6]];

const SEED: u64 = 1;

/// The degree of the high-degree message columns, and their share in percent. The others have
/// degree 3. Of some ten choices that were simulated, these reach a frame error rate of 0.1 at
/// about the lowest SNR.
fn heavy_columns(modulus: Modulus) -> (usize, usize) {
    match modulus {
        Modulus::Two | Modulus::Four => (10, 30),
        Modulus::Eight => (20, 7),
    }
}

impl ModularCode {
    /// The built-in code of 4608 digits whose rate is 1/2, 7/12, 2/3, 3/4 or 5/6.
    pub fn new(modulus: Modulus, rate: f64) -> anyhow::Result<Arc<Self>> {
        let is_near = |&[numerator, denominator]: &[usize; 2]| {
            (numerator as f64 / denominator as f64 - rate).abs() < 0.007
        };
        match MODULAR_RATES.iter().position(is_near) {
            Some(index) => Ok(Self::built_in(modulus, index)),
            None => {
                let reason = format!("is {rate}, but must be 1/2, 7/12, 2/3, 3/4 or 5/6");
                Err(Error::invalid("rate", reason).into())
            }
        }
    }

    /// The code of one of [`MODULAR_RATES`], given by its index.
    pub(crate) fn built_in(modulus: Modulus, rate: usize) -> Arc<Self> {
        static DRAWN: [[OnceLock<Arc<ModularCode>>; MODULAR_RATES.len()]; Modulus::ALL.len()] =
            [const { [const { OnceLock::new() }; _] }; _];
        let draw = || {
            let [numerator, denominator] = MODULAR_RATES[rate];
            let message = COLUMNS * numerator / denominator;
            let (degree, percent) = heavy_columns(modulus);
            let mut degrees = vec![3; message];
            degrees[..message * percent / 100].fill(degree);
            let code = Self::draw(modulus, &degrees, COLUMNS - message, SEED);
            Arc::new(code.expect("the built-in designs can be drawn"))
        };
        DRAWN[modulus as usize][rate].get_or_init(draw).clone()
    }
}
