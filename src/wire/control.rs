//! The control fields of a burst's header, as values. `codec/` says where their bits lie.

use super::coding::{Coding, Split};
use super::cqi::EffectiveSnr;
use super::stamp::Stamp;
use crate::modem::TrailerSize;
use crate::units::{CyclesPerSample, Decibels, PerUser, User};

/// A header counts a user's packets, and names them, in *bundles*. It can tell this many apart.
pub(crate) const MAX_BUNDLES: u8 = 15;

pub(super) const ROUND_BITS: u32 = 12;

/// Round numbers on the air, and relay epochs, are taken modulo this.
pub(crate) const ROUNDS: u64 = 1 << ROUND_BITS;

/// A round as it is named on the air.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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

    /// Whether this is `now`, or one of the `rounds` before it.
    pub(crate) fn is_within(self, rounds: u8, now: Self) -> bool {
        self.epoch == now.epoch && now.since(self.round.into()) <= rounds.into()
    }

    /// How many rounds after `round` this one comes.
    pub(crate) fn since(self, round: u64) -> u64 {
        u64::from(self.round).wrapping_sub(round) % ROUNDS
    }
}

/// When the users may send, and how much.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Grant {
    /// Symbols from the start of the downlink to that of A's burst, as the relay sees them.
    pub(crate) wait: u32,
    /// Symbols from the start of A's burst to that of B's.
    pub(crate) spacing: u32,
    /// Whether the payloads collide.
    pub(crate) together: bool,
    /// That of the feedback by which they are to be precoded, if they are.
    pub(crate) feedback: TrailerSize,
    pub(crate) coding: PerUser<Coding>,
    /// New packets, which follow the increments.
    pub(crate) packets: PerUser<u8>,
    /// How far below full power each is to send.
    pub(crate) backoff: PerUser<Decibels>,
}

impl Grant {
    pub(crate) fn is_precoded(&self) -> bool {
        self.feedback != TrailerSize::NONE
    }

    pub(crate) fn slots(&self, user: User) -> u8 {
        self.coding[user].increments + self.packets[user]
    }

    /// Symbols from the start of the downlink to that of a user's burst.
    pub(crate) fn delay(&self, user: User) -> u32 {
        self.wait + if user == User::B { self.spacing } else { 0 }
    }
}

/// The slots whose bits are set, in order.
pub(crate) fn slots_of(mask: u32) -> impl Iterator<Item = u8> {
    (0..u32::BITS as u8).filter(move |slot| mask >> slot & 1 == 1)
}

/// Which packets a downlink's payload is made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Forwarded {
    /// How many rounds earlier they were sent.
    pub(crate) age: u8,
    /// Bit `i` is set if the user's `i`th packet of that round was decoded.
    pub(crate) decoded: PerUser<u32>,
    /// As it was granted, which gives the packets' sizes.
    pub(crate) coding: PerUser<Coding>,
    /// As in version 1 of the air interface: in the order of their slots, and in the downlink's MCS.
    pub(crate) is_v1: bool,
}

impl Forwarded {
    pub(crate) fn has(&self, user: User, slot: u8) -> bool {
        self.decoded[user] >> slot & 1 == 1
    }

    /// A user's slots in the order in which they are forwarded. Those that both users have come
    /// first, so that a collision's two packets lie on each other.
    pub(crate) fn slots(&self, user: User) -> impl Iterator<Item = u8> + use<> {
        let shared = if self.is_v1 {
            0
        } else {
            self.decoded.a & self.decoded.b
        };
        slots_of(shared).chain(slots_of(self.decoded[user] & !shared))
    }
}

/// What the relay measured of a user's burst in the forwarded round.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Correction {
    /// Samples by which it came late.
    pub(crate) timing: i64,
    /// How far above the relay's carrier it came.
    pub(crate) cfo: CyclesPerSample,
}

/// The relay's header.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DownlinkControl {
    pub(crate) tag: RoundTag,
    pub(crate) grant: Grant,
    pub(crate) forwarded: Forwarded,
    pub(crate) correction: PerUser<Option<Correction>>,
    /// Both users have finished, and the relay is about to leave.
    pub(crate) closing: bool,
    /// Where the payload changes to a second MCS, if it does.
    pub(crate) split: Split,
}

/// A user's header.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct UplinkControl {
    /// The round whose grant the burst answers.
    pub(crate) tag: RoundTag,
    /// The slots that this burst's increments extend, as a mask, and how many rounds back.
    pub(crate) extends: u32,
    pub(crate) age: u8,
    pub(crate) cqi: EffectiveSnr,
    /// Bytes that it has waiting after this burst.
    pub(crate) backlog: u64,
    /// Samples by which it sent early.
    pub(crate) advance: i64,
    pub(crate) backoff: Decibels,
    pub(crate) stamp: Stamp,
    /// Whether its radio can time a burst.
    pub(crate) punctual: bool,
    /// It has the other's file, and knows that the other has its own.
    pub(crate) finished: bool,
}

/// A header's control fields, and whether this node can work with their sender.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Parsed<C> {
    Ours(C),
    OtherSettings(C),
    /// With the fields that a receiver needs, if that version has a codec and the sender
    /// has this node's settings.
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
