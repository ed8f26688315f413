//! What an LDPC scheme is built from.

use std::sync::Arc;

use crate::code::Code;
use crate::decode::{Algorithm, DecoderSettings, Schedule};
use crate::modem::Modulation;
use crate::scheme::RelayStrategy;
use crate::units::PerUser;

#[derive(Clone)]
pub(crate) struct LdpcParameters {
    pub(crate) code: Arc<Code>,
    pub(crate) modulations: PerUser<Modulation>,
    pub(crate) decoder: RelayStrategy,
    pub(crate) algorithm: Algorithm,
    /// The most iterations in one attempt.
    pub(crate) iterations: u32,
    pub(crate) schedule: Schedule,
    /// Whether each station XORs a known sequence of its own onto its codewords.
    pub(crate) adapters: bool,
}

impl LdpcParameters {
    pub(super) fn decoder_settings(&self) -> DecoderSettings {
        DecoderSettings {
            iterations: self.iterations,
            schedule: self.schedule,
            algorithm: self.algorithm,
        }
    }
}
