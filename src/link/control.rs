//! What the link layer puts in a burst's header.

use super::codec::Codec;
use super::frame_plan::Split;
use super::information::EffectiveSnr;
use super::mcs::Coding;
use super::precompensation::{Correction, Stamp};
use crate::modem::{AIR_INTERFACE_VERSION, AnnexSize, HEADER_CONTENT, Header};
use crate::units::{Decibels, PerUser, User};

/// A header counts a user's packets, and names them, in *bundles*. It can tell this many apart.
pub(super) const MAX_BUNDLES: u8 = 15;

const ROUND_BITS: u32 = 12;

/// Round numbers on the air, and relay epochs, are taken modulo this.
pub(super) const ROUNDS: u64 = 1 << ROUND_BITS;

const CFO_STEP: f64 = 1.0 / (1 << 18) as f64;
const BACKOFF_STEP: f64 = 0.5;
const LOWEST_CQI: f64 = -16.0;
const CQI_STEP: f64 = 1.0 / 16.0;

/// A round as it is named on the air.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct RoundTag {
    /// Drawn when the relay starts, so that its rounds are not taken for an earlier relay's.
    pub(super) epoch: u16,
    pub(super) round: u16,
}

impl RoundTag {
    pub(super) fn new(epoch: u16, round: u64) -> Self {
        Self {
            epoch,
            round: (round % ROUNDS) as u16,
        }
    }

    pub(super) fn earlier_by(self, rounds: u8) -> Self {
        Self::new(
            self.epoch,
            u64::from(self.round) + ROUNDS - u64::from(rounds),
        )
    }

    /// Whether this is `now`, or one of the `rounds` before it.
    pub(super) fn is_within(self, rounds: u8, now: Self) -> bool {
        self.epoch == now.epoch && now.since(self.round.into()) <= rounds.into()
    }

    /// How many rounds after `round` this one comes.
    pub(super) fn since(self, round: u64) -> u64 {
        u64::from(self.round).wrapping_sub(round) % ROUNDS
    }
}

/// When the users may send, and how much.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Grant {
    /// Symbols from the start of the downlink to that of A's burst, as the relay sees them.
    pub(super) wait: u32,
    /// Symbols from the start of A's burst to that of B's.
    pub(super) spacing: u32,
    /// Whether the payloads collide.
    pub(super) together: bool,
    /// That of the feedback by which they are to be precoded, if they are.
    pub(super) feedback: AnnexSize,
    pub(super) coding: PerUser<Coding>,
    /// New packets, which follow the increments.
    pub(super) packets: PerUser<u8>,
    /// How far below full power each is to send.
    pub(super) backoff: PerUser<Decibels>,
}

impl Grant {
    pub(super) fn is_precoded(&self) -> bool {
        self.feedback != AnnexSize::NONE
    }

    pub(super) fn slots(&self, user: User) -> u8 {
        self.coding[user].increments + self.packets[user]
    }

    /// Symbols from the start of the downlink to that of a user's burst.
    pub(super) fn delay(&self, user: User) -> u32 {
        self.wait + if user == User::B { self.spacing } else { 0 }
    }
}

/// The slots whose bits are set, in order.
pub(super) fn slots_of(mask: u32) -> impl Iterator<Item = u8> {
    (0..u32::BITS as u8).filter(move |slot| mask >> slot & 1 == 1)
}

/// Which packets a downlink's payload is made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Forwarded {
    /// How many rounds earlier they were sent.
    pub(super) age: u8,
    /// Bit `i` is set if the user's `i`th packet of that round was decoded.
    pub(super) decoded: PerUser<u32>,
    /// As it was granted, which gives the packets' sizes.
    pub(super) coding: PerUser<Coding>,
    /// As in version 1 of the air interface: in the order of their slots, and in the downlink's MCS.
    pub(super) as_released: bool,
}

impl Forwarded {
    pub(super) fn has(&self, user: User, slot: u8) -> bool {
        self.decoded[user] >> slot & 1 == 1
    }

    /// A user's slots in the order in which they are forwarded. Those that both users have come
    /// first, so that a collision's two packets lie on each other.
    pub(super) fn slots(&self, user: User) -> impl Iterator<Item = u8> + use<> {
        let shared = if self.as_released {
            0
        } else {
            self.decoded.a & self.decoded.b
        };
        slots_of(shared).chain(slots_of(self.decoded[user] & !shared))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct DownlinkControl {
    pub(super) tag: RoundTag,
    pub(super) grant: Grant,
    pub(super) forwarded: Forwarded,
    pub(super) correction: PerUser<Option<Correction>>,
    /// Both users have finished, and the relay is about to leave.
    pub(super) closing: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct UplinkControl {
    /// The round whose grant the burst answers.
    pub(super) tag: RoundTag,
    /// The slots that this burst's increments extend, as a mask, and how many rounds back.
    pub(super) extends: u32,
    pub(super) age: u8,
    pub(super) cqi: EffectiveSnr,
    /// Bytes that it has waiting after this burst.
    pub(super) backlog: u64,
    /// Samples by which it sent early.
    pub(super) advance: i64,
    pub(super) backoff: Decibels,
    pub(super) stamp: Stamp,
    /// Whether its radio can time a burst.
    pub(super) punctual: bool,
    /// It has the other's file, and knows that the other has its own.
    pub(super) finished: bool,
}

/// What it takes to read a link's headers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    /// Stands in every header, so that nodes with different settings can say so.
    pub(super) fingerprint: u16,
    /// The same in version 1 of the air interface.
    pub(super) released_fingerprint: u16,
    /// Whether the MCSs nest.
    pub(super) nested: bool,
    /// Packets in a bundle.
    pub(super) bundle: u8,
}

impl Dialect {
    /// The most packets that a user sends in one burst.
    pub(super) fn most_packets(&self) -> u8 {
        MAX_BUNDLES * self.bundle
    }

    /// The slots of one bundle, as a mask.
    pub(super) fn bundle_mask(&self, bundle: u8) -> u32 {
        ((1 << self.bundle) - 1) << (bundle * self.bundle)
    }
}

/// A header's control fields, and whether this node can work with their sender.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Parsed<C> {
    Ours(C),
    OtherSettings(C),
    /// With the fields that a receiver needs, if it is of version 1 and has this node's settings.
    OtherVersion(u8, Option<C>),
}

impl<C: Copy> Parsed<C> {
    /// The fields, if the payload can be decoded by them.
    pub(super) fn readable(&self) -> Option<C> {
        match *self {
            Self::Ours(control) => Some(control),
            Self::OtherSettings(_) => None,
            Self::OtherVersion(_, control) => control,
        }
    }
}

/// One kind of control. Its layout is written once, and serves both directions.
pub(super) trait Control: Default + Copy {
    fn fields(&mut self, codec: &mut Codec, dialect: &Dialect);

    /// Those of version 1 that a receiver needs.
    fn released_fields(&mut self, codec: &mut Codec);

    fn encode(mut self, dialect: &Dialect) -> [u8; HEADER_CONTENT] {
        let mut codec = Codec::writer();
        codec.unsigned(&mut dialect.fingerprint.clone(), 16);
        self.fields(&mut codec, dialect);
        codec.content()
    }

    fn parse(header: &Header, dialect: &Dialect) -> Parsed<Self> {
        Self::decode(header.version(), &header.content(), dialect)
    }

    fn decode(version: u8, content: &[u8; HEADER_CONTENT], dialect: &Dialect) -> Parsed<Self> {
        let (mut codec, mut fingerprint, mut control) =
            (Codec::reader(content), 0, Self::default());
        codec.unsigned(&mut fingerprint, 16);
        match version {
            AIR_INTERFACE_VERSION => {
                control.fields(&mut codec, dialect);
                if fingerprint == dialect.fingerprint {
                    Parsed::Ours(control)
                } else {
                    Parsed::OtherSettings(control)
                }
            }
            1 if fingerprint == dialect.released_fingerprint => {
                control.released_fields(&mut codec);
                Parsed::OtherVersion(version, Some(control))
            }
            _ => Parsed::OtherVersion(version, None),
        }
    }
}

impl Control for DownlinkControl {
    fn fields(&mut self, codec: &mut Codec, dialect: &Dialect) {
        tag(codec, &mut self.tag);
        codec.flag(&mut self.closing);
        codec.flag(&mut self.grant.together);
        codec.unsigned(&mut self.grant.wait, 24);
        if self.grant.together {
            codec.unsigned(&mut self.grant.spacing, 13);
            codec.unsigned(&mut self.grant.feedback.0, 2);
        } else {
            codec.unsigned(&mut self.grant.spacing, 15);
        }
        codec.unsigned(&mut self.forwarded.age, 8);
        for user in User::BOTH {
            coding(codec, &mut self.grant.coding[user], dialect);
            let mut bundles = self.grant.packets[user] / dialect.bundle;
            codec.unsigned(&mut bundles, 4);
            self.grant.packets[user] = bundles * dialect.bundle;
            backoff(codec, &mut self.grant.backoff[user]);
            coding(codec, &mut self.forwarded.coding[user], dialect);
            for mask in (0..MAX_BUNDLES).map(|bundle| dialect.bundle_mask(bundle)) {
                let mut decoded = self.forwarded.decoded[user] & mask != 0;
                codec.flag(&mut decoded);
                self.forwarded.decoded[user] |= if decoded { mask } else { 0 };
            }
            let (mut heard, mut correction) = (
                self.correction[user].is_some(),
                self.correction[user].unwrap_or_default(),
            );
            codec.flag(&mut heard);
            codec.floating(&mut correction.timing, 9);
            let mut steps = (correction.cfo.0 / CFO_STEP).round() as i64;
            codec.floating(&mut steps, 7);
            correction.cfo.0 = steps as f64 * CFO_STEP;
            self.correction[user] = heard.then_some(correction);
        }
        assert_eq!(codec.left(), Split::BITS, "bits after a downlink's fields");
    }

    fn released_fields(&mut self, codec: &mut Codec) {
        tag(codec, &mut self.tag);
        codec.skip(49);
        codec.unsigned(&mut self.forwarded.age, 8);
        for user in User::BOTH {
            codec.skip(4);
            codec.unsigned(&mut self.forwarded.decoded[user], MAX_BUNDLES.into());
            codec.skip(45);
        }
        self.forwarded.as_released = true;
    }
}

impl Control for UplinkControl {
    fn fields(&mut self, codec: &mut Codec, _: &Dialect) {
        tag(codec, &mut self.tag);
        codec.flag(&mut self.finished);
        codec.flag(&mut self.punctual);
        codec.unsigned(&mut self.backlog, 28);
        codec.signed(&mut self.advance, 22);
        backoff(codec, &mut self.backoff);
        codec.unsigned(&mut self.age, 8);
        codec.unsigned(&mut self.extends, MAX_BUNDLES.into());
        for snr in &mut self.cqi.0 {
            codec.stepped(&mut snr.0, LOWEST_CQI, CQI_STEP, 10);
        }
        self.stamp.fields(codec);
    }

    fn released_fields(&mut self, codec: &mut Codec) {
        tag(codec, &mut self.tag);
        codec.skip(62);
        codec.unsigned(&mut self.age, 8);
        codec.unsigned(&mut self.extends, MAX_BUNDLES.into());
    }
}

fn tag(codec: &mut Codec, tag: &mut RoundTag) {
    codec.unsigned(&mut tag.epoch, ROUND_BITS);
    codec.unsigned(&mut tag.round, ROUND_BITS);
}

fn coding(codec: &mut Codec, coding: &mut Coding, dialect: &Dialect) {
    let mut field = coding.field();
    codec.unsigned(&mut field, 7);
    *coding = Coding::from_field(field, dialect.nested);
}

fn backoff(codec: &mut Codec, backoff: &mut Decibels) {
    codec.stepped(&mut backoff.0, 0.0, BACKOFF_STEP, 6);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn survives<C: Control + PartialEq>(content: &[u8; HEADER_CONTENT], nested: bool) -> bool {
        let fingerprint = u16::from_le_bytes([content[0], content[1]]);
        let dialect = Dialect {
            fingerprint,
            released_fingerprint: 0,
            nested,
            bundle: if nested { 1 } else { 2 },
        };
        let read = C::decode(AIR_INTERFACE_VERSION, content, &dialect)
            .readable()
            .unwrap();
        C::decode(AIR_INTERFACE_VERSION, &read.encode(&dialect), &dialect) == Parsed::Ours(read)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn any_bytes_read_as_fields_that_survive_being_sent(content: [u8; HEADER_CONTENT], nested: bool) {
            prop_assert!(survives::<DownlinkControl>(&content, nested));
            prop_assert!(survives::<UplinkControl>(&content, nested));
        }
    }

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
        forwarded.as_released = true;
        assert!(forwarded.slots(User::A).eq([0, 2, 3]));
    }
}
