//! The CQI (channel quality indicator) that a user feeds back for the relay's link adaptation.

use super::effective_snr::CellSnrs;
use super::olla::OuterLoop;
use crate::modem::BurstMeasurements;
use crate::phy::Modes;
use crate::units::{Decibels, Snr};
use crate::wire::{EffectiveSnr, RateMode};

/// The latest downlink's effective SNR, less the margin that the user's losses have shown.
#[derive(Default)]
pub(crate) struct Cqi {
    margin: OuterLoop,
    report: EffectiveSnr,
}

impl Cqi {
    pub(crate) fn report(&self) -> EffectiveSnr {
        self.report
    }

    /// Takes a downlink, with the MCS of each frame that was tried and whether it decoded.
    pub(crate) fn update(
        &mut self,
        modes: &Modes,
        relay: &BurstMeasurements,
        frames: &[(u8, bool)],
    ) {
        if modes.rate_mode() == RateMode::Fixed {
            return;
        }
        let snr = CellSnrs::new(relay.cell_snrs.iter().copied()).alone();
        let spare = |&(mcs, decoded): &(u8, bool)| {
            let mcs = modes.get(mcs)?;
            Some((
                Decibels(snr.of(mcs.label_bits()).0 - mcs.alone.0 - self.margin.0.0),
                decoded,
            ))
        };
        let frames: Vec<_> = frames.iter().filter_map(spare).collect();
        self.margin.learn(&frames);
        self.report = EffectiveSnr(snr.0.map(|snr| Snr(snr.0 - self.margin.0.0)));
    }
}
