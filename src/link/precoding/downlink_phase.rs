//! A user's part in precoding: it tracks the phase of the relay's carrier in the downlinks.
//!
//! If the user's crystal has turned by `θ_U` and the relay's by `θ_R`, the two paths have the phases
//!
//! ```text
//! uplink:  θ_U − θ_R + constant        downlink:  θ_R − θ_U + constant
//! ```
//!
//! So a user that adds the downlink's phase to its burst cancels the wander of both crystals, up to
//! the end of the last downlink that it has received. MegaMIMO keeps its access points in phase in
//! the same way. The relay's own measurements are older by half a loop of the pipeline, or more.

use super::channel_tracker::{ChannelTracker, MeasuredBurst, Precompensation};
use crate::modem::BurstMeasurements;
use crate::modem::numerology::SYMBOL;
use crate::units::{CyclesPerSample, Decibels, SampleTime, Tuning};
use crate::wire::{BurstTimestamp, PhaseRamp};

#[derive(Default)]
pub(crate) struct DownlinkPhase(Option<ChannelTracker>);

impl DownlinkPhase {
    pub(crate) fn update(&mut self, relay: &BurstMeasurements, tuning: Tuning) {
        let burst = MeasuredBurst {
            arrival: relay.arrival,
            cfo: relay.offset,
            csi: &relay.csi,
        };
        self.track(&burst, tuning);
    }

    /// A downlink carries no timestamp. But all start on whole symbols of the relay's clock, so the
    /// nearest to the tracked delay is the one.
    pub(super) fn track(&mut self, burst: &MeasuredBurst, tuning: Tuning) {
        let delay = (self.0.as_ref()).map_or(0.0, |tracker| tracker.delay.best().at(burst.arrival));
        let symbols = ((burst.arrival.0 as f64 - delay) / SYMBOL as f64).round() as i64;
        let sent = Precompensation {
            stamp: BurstTimestamp::new(SampleTime(symbols * SYMBOL as i64), CyclesPerSample(0.0)),
            backoff: Decibels(0.0),
            precoder: None,
            downlink_phase: None,
        };
        ChannelTracker::update(&mut self.0, burst, &sent, tuning);
    }

    /// The downlink's phase during a burst that starts at `start`, up to a constant.
    pub(crate) fn predict(&self, start: SampleTime) -> Option<PhaseRamp> {
        let phase = self.0.as_ref()?.phase.best();
        Some(PhaseRamp::new(
            phase.at(start),
            CyclesPerSample(phase.slope),
        ))
    }
}
