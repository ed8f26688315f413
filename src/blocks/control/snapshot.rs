//! What the monitor is shown of a receiver.

use std::sync::Arc;

use super::watch::Watch;
use crate::link::RecentRounds;
use crate::modem::{BandSurvey, BurstMeasurements, Gains};
use crate::phy::ShownFrame;

/// What a receiver has seen lately.
#[derive(Clone, Debug, Default)]
pub(crate) struct Snapshot {
    /// Whether a monitor reads this. The probe copies nothing otherwise.
    pub(in crate::blocks) wanted: bool,
    /// The latest burst of each station that has been heard.
    pub(crate) senders: Vec<BurstMeasurements>,
    pub(crate) band: BandSurvey,
    /// The latest frame of each kind, with the newest last, and how many frames that kind has had.
    frames: Vec<(Arc<ShownFrame>, usize)>,
    pub(crate) recent: RecentRounds,
}

/// The most kinds of frame that are kept. The rarest goes first.
const KINDS: usize = 16;

impl Snapshot {
    /// Keeps a frame as the latest of its kind. A kind is a pair of MCSs, and whether the
    /// users collide and are aligned.
    pub(in crate::blocks) fn add_frame(&mut self, frame: ShownFrame) {
        let count = frame.count;
        let kind = |it: &ShownFrame| {
            (
                it.mcs,
                it.aligned,
                matches!(it.observation.gains, Gains::Pair(_)),
            )
        };
        let earlier: usize = self
            .frames
            .extract_if(.., |(old, _)| kind(old) == kind(&frame))
            .map(|it| it.1)
            .sum();
        if self.frames.len() == KINDS {
            let rarest = (0..KINDS).min_by_key(|&index| self.frames[index].1);
            self.frames.remove(rarest.unwrap_or(0));
        }
        self.frames.push((Arc::new(frame), earlier + count));
    }

    pub(crate) fn latest_frame(&self) -> Option<&ShownFrame> {
        self.frames.last().map(|(frame, _)| &**frame)
    }

    /// The latest frame of the commonest kind.
    pub(crate) fn typical_frame(&self) -> Option<&ShownFrame> {
        self.frames
            .iter()
            .max_by_key(|(_, count)| count)
            .map(|(frame, _)| &**frame)
    }
}

impl Watch<Snapshot> {
    /// Asks the probe to keep this up to date from now on.
    pub(crate) fn want(&self) {
        self.lock().wanted = true;
    }

    pub(crate) fn recent(&self) -> RecentRounds {
        self.lock().recent.clone()
    }
}
