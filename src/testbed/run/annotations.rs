//! The metadata on nodes and bursts that goes into recordings and replay reports.

use serde::{Deserialize, Serialize};

use crate::link::{BurstNote, LinkSettings};
use crate::testbed::config::NodeName;
use crate::units::{Hertz, Snr, Tuning};

/// All that a replay needs to know of the node that made a recording.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct RecordedNode {
    pub(crate) name: NodeName,
    pub(crate) link: LinkSettings,
    /// Headers carry a fingerprint that covers this.
    pub(crate) latency_seconds: f64,
}

/// One burst, the same in a recording's notes as in a replay's report.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct BurstDetails {
    pub(crate) sender: NodeName,
    /// `None` if the sender's link settings differ.
    pub(crate) round: Option<u16>,
    pub(crate) snr_db: Snr,
    pub(crate) carrier_offset_hz: Hertz,
    /// Each packet's CRC-32, or `None` if it did not decode.
    pub(crate) packets: Vec<Option<u32>>,
}

impl BurstDetails {
    pub(crate) fn new(note: &BurstNote, tuning: Tuning) -> Self {
        Self {
            sender: note.sender.into(),
            round: note.round,
            snr_db: note.snr,
            carrier_offset_hz: note.offset.to_hertz(tuning.sample_rate),
            packets: note.packets.clone(),
        }
    }

    pub(crate) fn decoded(&self) -> usize {
        self.packets.iter().flatten().count()
    }

    pub(crate) fn label(&self) -> String {
        let sender = self.sender.station();
        match self.round {
            Some(round) => format!("{sender}, round {round}"),
            None => format!("{sender}, other settings"),
        }
    }
}
