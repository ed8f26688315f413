//! The CQI (channel quality indicator) that a user feeds back for the relay's link adaptation.

use super::link_quality::{Bar, Spectrum};
use super::mcs::Mcs;
use crate::modem::BurstMeasurements;
use crate::units::Decibels;

/// A user's view of the fastest MCS that it can receive.
pub(super) struct Cqi {
    bars: Vec<Bar>,
    mcs: u8,
}

impl Cqi {
    pub(super) fn new(modes: &[Mcs]) -> Self {
        Self {
            bars: vec![Bar::default(); modes.len()],
            mcs: 0,
        }
    }

    pub(super) fn mcs(&self) -> u8 {
        self.mcs
    }

    /// Takes a downlink in the MCS `used`, and its share of lost packets if it had any.
    pub(super) fn update(
        &mut self,
        modes: &[Mcs],
        relay: &BurstMeasurements,
        used: usize,
        loss: Option<f64>,
    ) {
        if modes.len() == 1 {
            return;
        }
        let spectrum = Spectrum::of(relay);
        self.bars.iter_mut().for_each(Bar::forgive);
        let margins: Vec<_> = modes
            .iter()
            .map(|mcs| spectrum.margin(mcs.alone, mcs.knee).0)
            .collect();
        // Under deep fades a high rate needs more than the next modulation does. So an MCS rules
        // out the faster ones only by having failed, and not by prediction alone.
        let credited = |mcs: usize| Decibels(margins[mcs].max(0.0));
        if let Some((loss, bar)) = loss.zip(self.bars.get_mut(used)) {
            bar.learn(credited(used), loss);
        }
        let unbarred =
            (0..modes.len()).take_while(|&mcs| self.bars[mcs].is_cleared_by(credited(mcs)));
        let carried = unbarred.filter(|&mcs| margins[mcs] >= 0.0);
        self.mcs = carried.last().unwrap_or(0) as u8;
    }
}
