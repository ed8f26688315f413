//! A word over Z_q, or the sum of two.

use std::sync::Arc;

use anyhow::Result;

use super::decoded::{Decoded, probabilities, scaled};
use crate::code::ModularCode;
use crate::decode::{DecoderSettings, ModularCascade, Schedule};
use crate::error::Error;

/// Decodes a word of a modular code, which may be the sum of two, by sum-product or min-sum.
///
/// ```
/// use num_complex::Complex32;
/// use pnc_sdr::code::{ModularCode, Modulus};
/// use pnc_sdr::decode::{Algorithm, DecoderSettings, ModularDecoder};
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
/// let mut settings = DecoderSettings::default();
/// settings.algorithm = Algorithm::Auto; // min-sum, and sum-product if that fails
/// let mut decoder = ModularDecoder::new(code.clone(), settings)?;
/// let sum = decoder.decode(&lattice.likelihoods(&collision)?)?;
/// assert!(sum.verdict.converged && sum.word.starts_with(&vec![1; code.message_digits()]));
/// # anyhow::Ok(())
/// ```
pub struct ModularDecoder {
    cascade: ModularCascade,
    values: usize,
    digits: usize,
}

impl ModularDecoder {
    /// Fails with an [`Error`] if the iterations are out of range, or the schedule is not layered.
    pub fn new(code: Arc<ModularCode>, settings: DecoderSettings) -> Result<Self> {
        if settings.schedule != Schedule::Layered {
            return Err(Error::unsupported(
                "settings.schedule",
                "must be layered for a modular code",
            )
            .into());
        }
        settings.check()?;
        Ok(Self {
            values: code.modulus().size(),
            digits: code.length(),
            cascade: ModularCascade::new(code, settings.algorithm, settings.iterations),
        })
    }

    /// Takes a plane for each value, with a likelihood for each digit. The result's soft values are
    /// probabilities.
    pub fn decode(&mut self, likelihoods: &[f32]) -> Result<Decoded> {
        let likelihoods = scaled(likelihoods, self.values, self.digits)?;
        let verdict = self.cascade.decode(&likelihoods, || &likelihoods);
        Ok(Decoded {
            word: self.cascade.word().to_vec(),
            soft: probabilities(self.values, self.digits, |digit| {
                self.cascade.posterior(digit)
            }),
            verdict,
        })
    }
}
