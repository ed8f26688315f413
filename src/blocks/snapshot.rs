//! What the monitor is shown of a receiver.

use super::Watch;
use crate::modem::{Band, BurstMeasurements, Observation};
use crate::units::PerUser;

/// What a receiver has seen lately.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    /// Until it is, nothing is copied.
    pub(super) wanted: bool,
    /// The latest burst of each station that has been heard.
    pub(crate) senders: Vec<BurstMeasurements>,
    pub(crate) band: Band,
    /// A recent frame, and each user's MCS in it, or a lone sender's for both.
    pub(crate) frame: Option<(Observation, PerUser<u8>)>,
}

impl Watch<Snapshot> {
    /// Asks the probe to keep this up to date from now on.
    pub(crate) fn want(&self) {
        self.lock().wanted = true;
    }
}
