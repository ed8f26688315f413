//! What the three kinds of node have in common.

use std::fmt;

use anyhow::Result;

use crate::link::stats::{Reception, RoundObserver};
use crate::modem::{AIR_INTERFACE_VERSION, BandSurvey, Burst};
use crate::phy::{BurstNote, Messages};
use crate::units::{SampleTime, Station};

/// The state machine of a user, the relay or the destination.
pub(crate) trait Node {
    /// What the node's decoder makes of one capture.
    type Received;
    type Status;

    /// A note on each burst in a capture, for logs and recordings.
    fn notes(received: &Self::Received) -> Vec<BurstNote>;

    /// Takes what was decoded from one capture.
    fn receive(&mut self, received: Self::Received, send: &mut Vec<Burst<Messages>>) -> Result<()>;

    /// Advances the node's clock. Every burst that ended before `now` has been given to
    /// [`Self::receive`].
    fn tick(&mut self, now: SampleTime, send: &mut Vec<Burst<Messages>>) -> Result<Step>;

    /// Takes the receiver's latest survey of noise and interference in the band.
    fn survey(&mut self, band: BandSurvey);

    fn status(&self) -> &Self::Status;

    /// Shows the record of each round to `observer` when the round closes.
    fn observe(&mut self, observer: RoundObserver);

    /// Closes the rounds that are still open, once the node has stopped. The status stays as it is.
    fn close_all(&mut self);
}

/// What a node says after a tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// The node will start no further burst before this time.
    IdleUntil(SampleTime),
    Done,
}

/// The error of a node that has timed out, or cannot work with another. The text gives the cause.
#[derive(Debug)]
pub(crate) struct GaveUp(pub(crate) String);

impl fmt::Display for GaveUp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for GaveUp {}

/// Appends any measured interference to the description of a failure, as a likely cause.
pub(super) fn with_interference(trouble: String, reception: &Reception) -> String {
    match reception.interferers() {
        Some(interferers) => format!("{trouble}. There is interference: {interferers}"),
        None => trouble,
    }
}

/// Why a node cannot work with another whose headers it receives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Incompatibility {
    Settings,
    Version(u8),
}

impl Incompatibility {
    pub(super) fn describe(self, other: Station) -> String {
        match self {
            Self::Settings => format!(
                "the link settings of {other} differ from this node's; scheme, modulation, code, \
                 rate, adapters, protocol and latency must be the same on every node"
            ),
            Self::Version(theirs) => format!(
                "{other} uses version {theirs} of the air interface, and this node version {AIR_INTERFACE_VERSION}"
            ),
        }
    }
}
