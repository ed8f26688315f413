//! The control fields of a burst's header, as values.
//!
//! `codec/` gives their bit layout, and `codec/mod.rs` the steps for adding a header field.

use super::bundle::Bundle;
use super::coding::{Coding, Split};
use super::cqi::EffectiveSnr;
use super::destination::ReportGrant;
use super::harq::{DownlinkRequests, HarqLayout};
use super::stamp::{BurstTimestamp, PhaseRamp};
use crate::modem::TrailerSize;
use crate::units::{CyclesPerSample, Decibels, PerUser, User};

pub(super) const ROUND_BITS: u32 = 12;

/// Round numbers on the air, and relay epochs, are taken modulo this.
pub(crate) const ROUNDS: u64 = 1 << ROUND_BITS;

/// A round's number as it is sent: modulo [`ROUNDS`], and with the relay's epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct RoundTag {
    /// Drawn when the relay starts, so that its rounds are not taken for an earlier relay's.
    pub(crate) epoch: u16,
    pub(crate) round: u16,
}

impl RoundTag {
    pub(crate) fn new(epoch: u16, round: u64) -> Self {
        Self {
            epoch,
            round: (round % ROUNDS) as u16,
        }
    }

    pub(crate) fn earlier_by(self, rounds: u8) -> Self {
        Self::new(
            self.epoch,
            u64::from(self.round) + ROUNDS - u64::from(rounds),
        )
    }

    pub(crate) fn later_by(self, rounds: u8) -> Self {
        Self::new(self.epoch, u64::from(self.round) + u64::from(rounds))
    }

    /// How many rounds before `now` this one came, up to 255.
    pub(crate) fn age(self, now: Self) -> u8 {
        now.since(self.round.into()).min(u8::MAX.into()) as u8
    }

    /// Whether this is `now`, or one of the `rounds` before it.
    pub(crate) fn is_within(self, rounds: u8, now: Self) -> bool {
        self.epoch == now.epoch && now.since(self.round.into()) <= rounds.into()
    }

    /// How many rounds after `round` this one comes, modulo [`ROUNDS`].
    pub(crate) fn since(self, round: u64) -> u64 {
        u64::from(self.round).wrapping_sub(round) % ROUNDS
    }
}

/// An uplink grant: when the users may send, how much, and in which MCSs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Grant {
    /// Symbols from the start of the downlink to that of A's burst, as the relay sees them. Zero
    /// if the round has no uplink.
    pub(crate) wait: u32,
    /// Symbols from the start of A's burst to that of B's.
    pub(crate) spacing: u32,
    /// Whether the payloads collide.
    pub(crate) collide: bool,
    /// Whether it is a round of HARQ. The relay then keeps the frames that fail, and forwards each
    /// packet whenever it has been decoded.
    pub(crate) harq: bool,
    /// The size of the precoding feedback in the downlink's trailer. `NONE` if the users are not
    /// precoded.
    pub(crate) feedback: TrailerSize,
    pub(crate) coding: PerUser<Coding>,
    /// Each user's new packets, which follow its HARQ increments.
    pub(crate) packets: PerUser<u8>,
    /// How far below full power each is to send.
    pub(crate) backoff: PerUser<Decibels>,
}

impl Grant {
    /// Whether the users are to send at all. A relay makes its pipeline shallower by leaving an
    /// uplink out.
    pub(crate) fn has_uplink(&self) -> bool {
        self.wait > 0
    }

    /// The bundle in which the round's packets are acknowledged. A user fills its last one up.
    pub(crate) fn bundle(&self) -> Bundle {
        Bundle::for_packets(self.slots(User::A).max(self.slots(User::B)))
    }

    pub(crate) fn is_precoded(&self) -> bool {
        self.feedback != TrailerSize::NONE
    }

    /// The slots of a user's burst. Each holds one increment or one new packet.
    pub(crate) fn slots(&self, user: User) -> u8 {
        self.coding[user].increments + self.packets[user]
    }

    /// Symbols from the start of the downlink to that of a user's burst.
    pub(crate) fn delay(&self, user: User) -> u32 {
        self.wait + if user == User::B { self.spacing } else { 0 }
    }
}

/// The mask of a burst's first `count` slots.
pub(crate) fn first_slots(count: u8) -> u32 {
    !u32::MAX.unbounded_shl(count.into())
}

/// The slots whose bits are set, in order.
pub(crate) fn slots_of(mask: u32) -> impl Iterator<Item = u8> {
    (0..u32::BITS as u8).filter(move |slot| mask >> slot & 1 == 1)
}

/// Which packets a downlink's payload is made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Forwarded {
    /// How many rounds earlier they were sent. Zero if the downlink forwards no round, as when the
    /// relay makes its pipeline deeper.
    pub(crate) age: u8,
    /// Bit `i` is set if the user's `i`th packet of that round was decoded.
    pub(crate) decoded: PerUser<u32>,
    /// The MCSs of that round's grant, which give the packets' sizes.
    pub(crate) coding: PerUser<Coding>,
    /// Whether the packets are laid out as in version 1 of the air interface: in the order of their
    /// slots, and in the downlink's MCS.
    pub(crate) is_v1: bool,
}

impl Forwarded {
    pub(crate) fn has_round(&self) -> bool {
        self.age > 0
    }

    pub(crate) fn has(&self, user: User, slot: u8) -> bool {
        self.decoded[user] >> slot & 1 == 1
    }

    /// A user's slots in the order in which they are forwarded. Those that both users have come
    /// first, so that the two packets of a collision are combined with each other.
    pub(crate) fn slots(&self, user: User) -> impl Iterator<Item = u8> + use<> {
        let shared = if self.is_v1 {
            0
        } else {
            self.decoded.a & self.decoded.b
        };
        slots_of(shared).chain(slots_of(self.decoded[user] & !shared))
    }
}

/// The errors that the relay measured on a user's burst in the forwarded round. The user updates
/// its timing advance and its CFO pre-compensation from them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Correction {
    /// Samples by which the burst arrived late.
    pub(crate) timing: i64,
    /// The burst's carrier minus the relay's.
    pub(crate) cfo: CyclesPerSample,
}

/// The relay's header.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DownlinkControl {
    pub(crate) tag: RoundTag,
    pub(crate) grant: Grant,
    pub(crate) forwarded: Forwarded,
    /// `None` for a user whose burst was not received, or whose timing could not be measured.
    pub(crate) correction: PerUser<Option<Correction>>,
    /// Both users have finished, and the relay is about to leave.
    pub(crate) closing: bool,
    /// Where the payload changes to a second MCS, if it does.
    pub(crate) split: Split,
    /// Set if the downlink closes a round of HARQ. `forwarded` then gives only that round's age.
    pub(crate) harq: Option<HarqLayout>,
    /// For a destination, with adaptive rates. It is sent only if `harq` is set.
    pub(crate) report: ReportGrant,
}

/// A user's header.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct UplinkControl {
    /// The round whose grant the burst answers.
    pub(crate) tag: RoundTag,
    /// Whether the grant was for a round of HARQ.
    pub(crate) harq: bool,
    /// The grant's [`Coding::robust`].
    pub(crate) robust: u8,
    /// With adaptive rates: what it needs to decode the downlinks that it has kept.
    pub(crate) requests: DownlinkRequests,
    /// With a punctured code: a mask of the earlier round's slots that this burst extends.
    pub(crate) extends: u32,
    /// How many rounds earlier that was.
    pub(crate) age: u8,
    /// The channel quality indicator: the downlink's effective SNRs, less the offset of the user's
    /// own outer loop.
    pub(crate) cqi: EffectiveSnr,
    /// The buffer status report: bytes that the user has waiting after this burst.
    pub(crate) backlog: u64,
    /// The timing advance that it applied, in samples.
    pub(crate) advance: i64,
    /// The power back-off that it was granted.
    pub(crate) backoff: Decibels,
    pub(crate) stamp: BurstTimestamp,
    /// The phase that the user predicts for the relay's carrier during this burst, from the
    /// downlinks that it has received.
    pub(crate) downlink_phase: Option<PhaseRamp>,
    /// Whether its traffic wants short delays, as IP does, and not only goodput.
    pub(crate) is_interactive: bool,
    /// Whether its radio can start a burst at a given sample.
    pub(crate) has_timed_bursts: bool,
    /// It has received the far end's file, and its own is acknowledged.
    pub(crate) finished: bool,
}

/// A header's control fields, and whether this node can work with their sender.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Parsed<C> {
    /// The sender has this node's version and settings.
    Ours(C),
    /// The sender has this node's version, but another fingerprint.
    OtherSettings(C),
    /// The sender's version, with the fields that a receiver needs if that version has a codec and
    /// the settings match.
    OtherVersion(u8, Option<C>),
}

impl<C: Copy> Parsed<C> {
    /// The fields, if the payload can be decoded by them.
    pub(crate) fn readable(&self) -> Option<C> {
        match *self {
            Self::Ours(control) => Some(control),
            Self::OtherSettings(_) => None,
            Self::OtherVersion(_, control) => control,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slots_that_both_users_have_are_forwarded_first() {
        let mut forwarded = Forwarded {
            decoded: PerUser {
                a: 0b1101,
                b: 0b0110,
            },
            ..Forwarded::default()
        };
        assert!(forwarded.slots(User::A).eq([2, 0, 3]) && forwarded.slots(User::B).eq([2, 1]));
        forwarded.is_v1 = true;
        assert!(forwarded.slots(User::A).eq([0, 2, 3]));
    }
}
