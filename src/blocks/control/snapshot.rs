//! What the monitor is shown of a receiver.

use super::watch::Watch;
use crate::modem::{BandSurvey, BurstMeasurements};
use crate::phy::ShownFrame;

/// What a receiver has seen lately.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    /// Whether a monitor reads this. The probe copies nothing otherwise.
    pub(in crate::blocks) wanted: bool,
    /// The latest burst of each station that has been heard.
    pub(crate) senders: Vec<BurstMeasurements>,
    pub(crate) band: BandSurvey,
    pub(crate) frame: Option<ShownFrame>,
}

impl Watch<Snapshot> {
    /// Asks the probe to keep this up to date from now on.
    pub(crate) fn want(&self) {
        self.lock().wanted = true;
    }
}
