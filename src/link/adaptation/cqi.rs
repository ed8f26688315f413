//! The CQI (channel quality indicator) that a user feeds back for the relay's link adaptation.

use std::time::Duration;

use super::olla::OuterLoop;
use crate::modem::BurstMeasurements;
use crate::phy::CellSnrs;
use crate::phy::Modes;
use crate::units::{Decibels, Snr};
use crate::wire::{EffectiveSnr, RateMode};

/// A user's CQI: the effective SNR of the latest downlink, less the offset of the user's own outer
/// loop. The relay can therefore compare it directly with the MCS thresholds.
#[derive(Default)]
pub(crate) struct Cqi {
    outer_loop: OuterLoop,
    report: EffectiveSnr,
}

impl Cqi {
    pub(crate) fn report(&self) -> EffectiveSnr {
        self.report
    }

    /// Lets the outer loop's offset decay for this long.
    pub(crate) fn forget(&mut self, elapsed: Duration) {
        self.outer_loop.forget(elapsed);
    }

    /// Takes a downlink's measurements, with the MCS of each frame that was tried and whether it
    /// decoded.
    pub(crate) fn update(
        &mut self,
        modes: &Modes,
        relay: &BurstMeasurements,
        frames: &[(u8, bool)],
    ) {
        self.update_from_snrs(modes, &relay.cell_snrs[..], frames);
    }

    /// The same, from the linear SNRs of the downlink's cells. A fixed rate needs no CQI.
    pub(super) fn update_from_snrs(
        &mut self,
        modes: &Modes,
        cell_snrs: &[f32],
        frames: &[(u8, bool)],
    ) {
        if modes.rate_mode() == RateMode::Fixed {
            return;
        }
        let snr = CellSnrs::new(cell_snrs.iter().copied()).single_user();
        let margin = |&(mcs, decoded): &(u8, bool)| {
            let mcs = modes.get(mcs)?;
            Some((
                Decibels(
                    snr.of(mcs.label_bits()).0
                        - mcs.single_user_threshold.0
                        - self.outer_loop.offset.0,
                ),
                decoded,
            ))
        };
        let frames: Vec<_> = frames.iter().filter_map(margin).collect();
        self.outer_loop.learn(&frames);
        self.report = EffectiveSnr(snr.0.map(|snr| Snr(snr.0 - self.outer_loop.offset.0)));
    }
}
