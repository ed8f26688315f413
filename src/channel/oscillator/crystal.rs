//! A node's crystal, which drives both its carrier and its sample clock.

use serde::{Deserialize, Serialize};

use crate::units::{CyclesPerSample, Hertz, Ppm, SampleTime, Tuning};

/// Time as no node knows it, in periods of the nominal sample rate.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct TrueTime(pub(crate) f64);

/// Where radios get their frequency from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FrequencyReference {
    /// Each from its own crystal, whose frequency wanders.
    #[default]
    Free,
    /// All from one 10 MHz. Each synthesiser keeps a phase of its own, which jitters and drifts within bounds.
    Shared,
}

/// Relates one node's sample clock to true time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Oscillator {
    pub(crate) error: Ppm,
    /// What the node's clock shows at true time zero.
    pub(crate) epoch: SampleTime,
    pub(crate) reference: FrequencyReference,
}

impl Oscillator {
    pub(crate) fn is_locked(self) -> bool {
        self.reference == FrequencyReference::Shared
    }

    /// The node's samples in one nominal period.
    pub(crate) fn speed(self) -> f64 {
        1.0 + self.error.fraction()
    }

    /// Where the node finds a signal that is `offset` from the nominal carrier.
    pub(in crate::channel) fn hears(self, offset: Hertz, tuning: Tuning) -> CyclesPerSample {
        let mistuning = tuning.frequency.0 * self.error.fraction();
        CyclesPerSample((offset.0 - mistuning) / (tuning.sample_rate.0 * self.speed()))
    }

    pub(crate) fn true_time(self, time: SampleTime) -> TrueTime {
        TrueTime((time - self.epoch) as f64 / self.speed())
    }

    /// The last sample at or before `time`.
    pub(crate) fn sample_time(self, time: TrueTime) -> SampleTime {
        self.epoch + (time.0 * self.speed()).floor() as i64
    }
}
