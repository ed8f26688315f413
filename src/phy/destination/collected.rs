//! What the destination's decoder tells its link layer.

use crate::modem::BurstMeasurements;
use crate::phy::decoding::{BurstNote, Effort};
use crate::phy::harq::{MissingPacket, ParityDeficit};
use crate::phy::relay::Arrival;
use crate::units::User;
use crate::wire::{DownlinkControl, Parsed, RoundTag};

/// What the destination has made of one capture.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Collected {
    pub(crate) notes: Vec<BurstNote>,
    /// The measurements of the sources' bursts.
    pub(crate) sources: Vec<BurstMeasurements>,
    pub(crate) downlink: Option<(BurstMeasurements, Parsed<DownlinkControl>)>,
    /// The sources' packets that the capture has settled, which may be of earlier rounds.
    pub(crate) packets: Vec<SourcePacket>,
    pub(crate) effort: Effort,
    /// With adaptive rates: the sources' bursts, and the round, slot and source of each packet that
    /// was decoded without the relay, including those that hold HARQ increments.
    pub(crate) arrivals: Vec<Arrival>,
    pub(crate) decoded: Vec<(RoundTag, u8, User)>,
    /// With adaptive rates, after the sources' bursts: every packet whose frame is kept now.
    pub(crate) kept: Option<Vec<MissingPacket>>,
    /// With adaptive rates, after a downlink.
    pub(crate) downlink_state: DownlinkState,
}

impl Collected {
    /// A note on each burst. The relay's lists the sources' packets that were decoded after it.
    pub fn notes(&self) -> Vec<BurstNote> {
        self.notes.clone()
    }

    /// The measurements of each burst.
    pub(crate) fn bursts(&self) -> impl Iterator<Item = &BurstMeasurements> {
        self.sources
            .iter()
            .chain(self.downlink.iter().map(|(relay, _)| relay))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SourcePacket {
    pub(crate) user: User,
    /// The round in which it was sent.
    pub(crate) tag: RoundTag,
    /// Whether the relay helped with it.
    pub(crate) aided: bool,
    /// `None` if it failed its CRC.
    pub(crate) body: Option<Vec<u8>>,
}

/// Where the destination stands after a downlink, with adaptive rates.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct DownlinkState {
    /// For each frame that was tried: its MCS, and whether it decoded.
    pub(crate) frames: Vec<(u8, bool)>,
    /// Every frame of a downlink that waits for parity.
    pub(crate) deficits: Vec<ParityDeficit>,
    /// The rounds of those frames that hold increments.
    pub(crate) late_increments: Vec<RoundTag>,
    /// The packets that have failed although the relay has helped.
    pub(crate) lost: Vec<MissingPacket>,
    /// The oldest round of which a packet may still arrive, if that is known.
    pub(crate) oldest_open: Option<RoundTag>,
}
