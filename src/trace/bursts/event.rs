//! What the nodes and the software channel send to the writer of bursts.

use std::ops::Range;

use crate::link::Link;
use crate::modem::{Burst, Response, Tracked};
use crate::phy::{DecodedMessage, Demapped, Messages};
use crate::radio::air::NoiselessBlock;
use crate::trace::numbering::Clock;
use crate::units::{PerUser, Station};
use crate::wire::RoundTag;

/// How much is written of each burst. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::trace) enum Detail {
    Channel,
    Cells,
    Truth,
}

/// A burst is sent before its samples are made, and those before it is received. The events come in
/// that order.
pub(in crate::trace) enum BurstEvent {
    Sent(Box<Burst<Messages>>),
    Noiseless(NoiselessBlock),
    Received(Box<ReceivedBurst>),
}

/// One sender's frequency response at one moment.
pub(super) struct ChannelSnapshot {
    pub(super) sender: Station,
    pub(super) seconds: f64,
    pub(super) is_precoded: bool,
    pub(super) response: Response,
}

/// One burst, or two that collided.
pub(in crate::trace) struct ReceivedBurst {
    /// `None` if the sender's settings differ.
    pub(super) round: Option<RoundTag>,
    pub(super) seconds: f64,
    /// The antenna of the `channels`.
    pub(super) antenna: usize,
    pub(super) channels: Vec<ChannelSnapshot>,
    pub(in crate::trace) cells: Option<ReceivedCells>,
    pub(in crate::trace) decoded: Vec<DecodedMessage>,
}

/// A payload as it was before decoding, so its gains come from the pilots alone.
pub(in crate::trace) struct ReceivedCells {
    pub(super) tracked: Tracked,
    /// Each frame's data cells, and each user's MCS in it.
    pub(super) frames: Vec<(Range<usize>, PerUser<u8>)>,
}

impl ReceivedBurst {
    pub(in crate::trace) fn of(link: &Link, demapped: &Demapped, clock: Clock) -> Self {
        let senders = demapped.senders();
        let channels = senders.iter().flat_map(|sender| {
            sender.csi.iter().map(|csi| ChannelSnapshot {
                sender: sender.header.sender(),
                seconds: clock.seconds(csi.time),
                is_precoded: sender.header.is_precoded(),
                response: csi.response,
            })
        });
        Self {
            round: link.phy.round_of(&senders[0].header),
            seconds: clock.seconds(senders[0].arrival),
            antenna: demapped
                .tracked()
                .raw_cells()
                .next()
                .map_or(0, |cells| cells.antenna),
            channels: channels.collect(),
            cells: None,
            decoded: Vec::new(),
        }
    }
}

impl ReceivedCells {
    pub(in crate::trace) fn of(demapped: &Demapped) -> Self {
        Self {
            tracked: demapped.tracked().clone(),
            frames: demapped.frame_layout(),
        }
    }
}
