//! The value that a CQI (channel quality indicator) reports: an effective SNR for each modulation.

use crate::units::Snr;

/// BPSK, QPSK, 16-QAM and 64-QAM.
pub(crate) const MODULATIONS: usize = 4;

/// For each modulation, the SNR of the flat channel that carries as much mutual information.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct EffectiveSnr(pub(crate) [Snr; MODULATIONS]);

impl EffectiveSnr {
    /// The index of the modulation with this many bits per symbol.
    pub(crate) fn index(label_bits: u32) -> usize {
        (label_bits as usize / 2).min(MODULATIONS - 1)
    }

    pub(crate) fn of(self, label_bits: u32) -> Snr {
        self.0[Self::index(label_bits)]
    }

    /// The effective SNR for 64-QAM, whose mutual information is the last to saturate.
    pub(crate) fn level(self) -> Snr {
        self.0[MODULATIONS - 1]
    }
}
