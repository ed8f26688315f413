//! The built-in modular codes. They are part of the air interface: never edit one.

use std::sync::{Arc, OnceLock};

use super::{ModularCode, Modulus};
use crate::error::bad_input;

/// Block columns. A word then fills both axes of 2304 cells, as long as a frame of the binary codes.
const COLUMNS: usize = 288;

/// Each as a numerator and a denominator.
pub(crate) const MODULAR_RATES: [[usize; 2]; 5] = [[1, 2], [7, 12], [2, 3], [3, 4], [5, 6]];

const SEED: u64 = 1;

/// The weight of the heavy message columns, and their share in percent. The others have weight 3.
/// Of some ten choices that were simulated, these lose a tenth of the frames at about the least SNR.
fn heavy_columns(modulus: Modulus) -> (usize, usize) {
    match modulus {
        Modulus::Two | Modulus::Four => (10, 30),
        Modulus::Eight => (20, 7),
    }
}

impl ModularCode {
    /// The built-in code of 4608 digits whose rate is 1/2, 7/12, 2/3, 3/4 or 5/6.
    pub fn new(modulus: Modulus, rate: f64) -> anyhow::Result<Arc<Self>> {
        let is_near =
            |&[above, below]: &[usize; 2]| (above as f64 / below as f64 - rate).abs() < 0.007;
        match MODULAR_RATES.iter().position(is_near) {
            Some(place) => Ok(Self::built_in(modulus, place)),
            None => Err(bad_input!(
                "rate is {rate}, but must be 1/2, 7/12, 2/3, 3/4 or 5/6"
            )),
        }
    }

    /// The code of one of [`MODULAR_RATES`], given by its place.
    pub(crate) fn built_in(modulus: Modulus, rate: usize) -> Arc<Self> {
        static DRAWN: [[OnceLock<Arc<ModularCode>>; MODULAR_RATES.len()]; Modulus::ALL.len()] =
            [const { [const { OnceLock::new() }; _] }; _];
        let draw = || {
            let [above, below] = MODULAR_RATES[rate];
            let message = COLUMNS * above / below;
            let (degree, percent) = heavy_columns(modulus);
            let mut degrees = vec![3; message];
            degrees[..message * percent / 100].fill(degree);
            let code = Self::draw(modulus, &degrees, COLUMNS - message, SEED);
            Arc::new(code.expect("the built-in designs can be drawn"))
        };
        DRAWN[modulus as usize][rate].get_or_init(draw).clone()
    }
}
