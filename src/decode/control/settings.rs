//! The options that every LDPC decoder takes.

use super::{Algorithm, Schedule};
use crate::error::Error;

/// How a decoder works. The default is sum-product, layered, with at most 50 iterations.
///
/// | Algorithm | Schedule | [`BinaryDecoder`] | [`JointDecoder`] | [`ModularDecoder`] |
/// | --- | --- | --- | --- | --- |
/// | `SumProduct` | `Layered` | yes | yes | yes |
/// | `SumProduct` | `Flooding` | yes | yes | no |
/// | `MinSum` | `Layered` | yes | no | yes |
/// | `Auto` | `Layered` | yes | yes | yes |
///
/// A decoder's `new` refuses any other combination with an error that holds
/// [`Error::Unsupported`].
///
/// ```
/// use pnc_sdr::Error;
/// use pnc_sdr::code::BuiltIn;
/// use pnc_sdr::decode::{Algorithm, BinaryDecoder, DecoderSettings, Schedule};
///
/// let code = BuiltIn::Half.code();
/// let mut settings = DecoderSettings::default();
/// settings.algorithm = Algorithm::MinSum;
/// settings.iterations = 20;
/// let decoded = BinaryDecoder::new(code.matrix(), settings)?.decode(&[2.0; 2304])?;
/// assert!(decoded.verdict.converged);
///
/// settings.schedule = Schedule::Flooding;
/// let error = BinaryDecoder::new(code.matrix(), settings).err().unwrap();
/// assert!(matches!(error.downcast_ref(), Some(Error::Unsupported { .. })));
/// # anyhow::Ok(())
/// ```
///
/// [`BinaryDecoder`]: crate::decode::BinaryDecoder
/// [`JointDecoder`]: crate::decode::JointDecoder
/// [`ModularDecoder`]: crate::decode::ModularDecoder
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecoderSettings {
    /// The most iterations on a word, from 1 to 10,000. [`Algorithm::Auto`] allows as many to each
    /// of its two attempts.
    pub iterations: u32,
    /// The order of the updates.
    pub schedule: Schedule,
    /// The check-node update and its arithmetic.
    pub algorithm: Algorithm,
}

impl Default for DecoderSettings {
    fn default() -> Self {
        Self {
            iterations: 50,
            schedule: Schedule::Layered,
            algorithm: Algorithm::SumProduct,
        }
    }
}

impl DecoderSettings {
    /// Refuses what no decoder offers.
    pub(in crate::decode) fn check(self) -> Result<(), Error> {
        Error::check_range(
            "settings.iterations",
            self.iterations.into(),
            1.0..=10_000.0,
        )?;
        if self.schedule != Schedule::Layered && self.algorithm != Algorithm::SumProduct {
            return Err(Error::unsupported(
                "settings.schedule",
                "must be layered unless the algorithm is sum-product",
            ));
        }
        Ok(())
    }
}
