//! A word over Z_q, or the sum of two.

use std::sync::Arc;

use anyhow::Result;

use super::common::{Decoded, DecoderSettings, probabilities, scaled};
use crate::code::ModularCode;
use crate::decode::{RingSumProduct, Schedule};
use crate::error::Error;

/// Decodes a word of a modular code, which may be the sum of two.
///
/// ```
/// use num_complex::Complex32;
/// use pnc_sdr::code::{ModularCode, Modulus};
/// use pnc_sdr::decode::{DecoderSettings, ModularDecoder};
/// use pnc_sdr::modem::{Gains, LatticeDemapper, Observation};
/// use pnc_sdr::units::PerUser;
///
/// let code = ModularCode::new(Modulus::Four, 0.75)?;
/// let lattice = LatticeDemapper::new(Modulus::Four);
/// let a = lattice.map(&code.encode(&vec![3; code.message_digits()])?)?;
/// let b = lattice.map(&code.encode(&vec![2; code.message_digits()])?)?;
/// let gains = Gains::Pair(PerUser::both(vec![Complex32::ONE; a.len()]));
/// let collision = Observation::new(a.iter().zip(b).map(|(a, b)| a + b).collect(), gains, 0.1);
///
/// let mut decoder = ModularDecoder::new(code.clone(), DecoderSettings::default())?;
/// let sum = decoder.decode(&lattice.likelihoods(&collision)?)?;
/// assert!(sum.verdict.converged && sum.word.starts_with(&vec![1; code.message_digits()]));
/// # anyhow::Ok(())
/// ```
pub struct ModularDecoder {
    decoder: RingSumProduct,
    values: usize,
    iterations: u32,
}

impl ModularDecoder {
    /// Its schedule must be layered.
    pub fn new(code: Arc<ModularCode>, settings: DecoderSettings) -> Result<Self> {
        if settings.schedule != Schedule::Layered {
            return Err(Error::unsupported(
                "settings.schedule",
                "must be layered for a modular code",
            )
            .into());
        }
        Ok(Self {
            iterations: settings.checked()?.iterations,
            values: code.modulus().size(),
            decoder: RingSumProduct::new(code),
        })
    }

    /// Takes a plane for each value, with a likelihood for each digit. The result's soft values are
    /// probabilities.
    pub fn decode(&mut self, likelihoods: &[f32]) -> Result<Decoded> {
        let digits = self.decoder.word().len();
        let verdict = self
            .decoder
            .decode(&scaled(likelihoods, self.values, digits)?, self.iterations);
        Ok(Decoded {
            word: self.decoder.word().to_vec(),
            soft: probabilities(self.values, digits, |digit| self.decoder.posterior(digit)),
            verdict,
        })
    }
}
