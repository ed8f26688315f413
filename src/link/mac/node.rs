//! What the three kinds of node have in common.

use std::fmt;

use anyhow::Result;

use crate::link::stats::Reception;
use crate::modem::{AIR_INTERFACE_VERSION, BandSurvey, Burst};
use crate::phy::{BurstNote, Messages};
use crate::units::{SampleTime, Station};

/// The state machine of a user, the relay or the destination.
pub(crate) trait Node {
    type Heard;
    type Status;

    fn notes(heard: &Self::Heard) -> Vec<BurstNote>;

    /// Takes what was decoded from one capture.
    fn hear(&mut self, heard: Self::Heard, send: &mut Vec<Burst<Messages>>) -> Result<()>;

    /// Takes the news that everything which ended before `now` has been heard.
    fn tick(&mut self, now: SampleTime, send: &mut Vec<Burst<Messages>>) -> Result<Step>;

    /// Takes the latest report on what the receiver hears.
    fn survey(&mut self, band: BandSurvey);

    fn status(&self) -> &Self::Status;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// The node will start no further burst before this time.
    IdleUntil(SampleTime),
    Done,
}

/// A node has waited in vain. The text says for what.
#[derive(Debug)]
pub(crate) struct GaveUp(pub(crate) String);

impl fmt::Display for GaveUp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for GaveUp {}

/// A trouble, and after it the interference that may be its cause.
pub(super) fn with_interference(trouble: String, reception: &Reception) -> String {
    match reception.interferers() {
        Some(interferers) => format!("{trouble}. There is interference: {interferers}"),
        None => trouble,
    }
}

/// Why a node cannot work with another that it hears.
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
