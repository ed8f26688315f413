//! What the link layer puts in a burst's header.

use super::Protocol;
use super::mcs::Coding;
use crate::bits;
use crate::modem::{AIR_INTERFACE_VERSION, HEADER_CONTENT, Header};
use crate::units::{CyclesPerSample, Decibels, PerUser, User};

/// The most packets that a user sends in one burst.
pub(super) const MAX_PACKETS: u8 = 15;

const ROUND_BITS: u32 = 12;

/// Round numbers on the air, and relay epochs, are taken modulo this.
pub(super) const ROUNDS: u64 = 1 << ROUND_BITS;

const CFO_STEP: f64 = 1.0 / (1 << 18) as f64;
const BACKOFF_STEP: f64 = 0.5;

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
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Grant {
    /// Symbols from the start of the downlink to that of A's burst, as the relay sees them.
    pub(super) wait: u32,
    /// Symbols from the start of A's burst to that of B's.
    pub(super) spacing: u32,
    /// Whether the payloads collide.
    pub(super) together: bool,
    pub(super) coding: Coding,
    /// New packets, which follow the increments.
    pub(super) packets: PerUser<u8>,
}

impl Grant {
    pub(super) fn slots(&self, user: User) -> u8 {
        self.coding.increments + self.packets[user]
    }

    /// Symbols from the start of the downlink to that of a user's burst.
    pub(super) fn delay(&self, user: User) -> u32 {
        self.wait + if user == User::B { self.spacing } else { 0 }
    }
}

/// The slots whose bits are set, in order.
pub(super) fn slots_of(mask: u16) -> impl Iterator<Item = u8> {
    (0..MAX_PACKETS).filter(move |slot| mask >> slot & 1 == 1)
}

/// Which packets a downlink's payload is made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Forwarded {
    /// How many rounds earlier they were sent.
    pub(super) age: u8,
    /// Bit `i` is set if the user's `i`th packet of that round was decoded.
    pub(super) decoded: PerUser<u16>,
}

impl Forwarded {
    pub(super) fn has(&self, user: User, slot: u8) -> bool {
        self.decoded[user] >> slot & 1 == 1
    }

    /// For each packet of the payload, the slots of the users' packets that it combines.
    pub(super) fn layout(&self, protocol: Protocol) -> Vec<PerUser<Option<u8>>> {
        let mut slots = self.decoded.map(slots_of);
        let next = || {
            let a = slots.a.next();
            let b = if a.is_some() && protocol == Protocol::Routing {
                None
            } else {
                slots.b.next()
            };
            a.or(b).map(|_| PerUser { a, b })
        };
        std::iter::from_fn(next).collect()
    }
}

/// What the relay measured of a user's burst in the forwarded round.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Correction {
    /// Samples by which it came late.
    pub(super) timing: i64,
    /// How far above the relay's carrier it came.
    pub(super) cfo: CyclesPerSample,
    /// How far below full power the user is to send from now on.
    pub(super) backoff: Decibels,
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
    pub(super) extends: u16,
    pub(super) age: u8,
    /// The fastest MCS in which the user can receive.
    pub(super) cqi: u8,
    /// Bytes that it has waiting after this burst.
    pub(super) backlog: u64,
    /// Samples by which it sent early.
    pub(super) advance: i64,
    pub(super) backoff: Decibels,
    /// Whether its radio can time a burst.
    pub(super) punctual: bool,
    /// It has the other's file, and knows that the other has its own.
    pub(super) finished: bool,
}

/// A header's control fields, and whether this node can work with their sender.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Parsed<C> {
    Ours(C),
    OtherSettings(C),
    OtherVersion(u8),
}

impl<C: Copy> Parsed<C> {
    pub(super) fn ours(&self) -> Option<C> {
        match self {
            Self::Ours(control) => Some(*control),
            Self::OtherSettings(_) | Self::OtherVersion(_) => None,
        }
    }
}

/// One kind of control. Its layout is written once, and serves both directions.
pub(super) trait Control: Default + Copy {
    fn fields(&mut self, codec: &mut Codec);

    fn encode(mut self, mut fingerprint: u16) -> [u8; HEADER_CONTENT] {
        let mut codec = Codec {
            bits: vec![0; 8 * HEADER_CONTENT],
            position: 0,
            reading: false,
        };
        codec.unsigned(&mut fingerprint, 16);
        self.fields(&mut codec);
        let bytes = bits::pack(&codec.bits);
        std::array::from_fn(|index| bytes[index])
    }

    fn parse(header: &Header, fingerprint: u16) -> Parsed<Self> {
        if header.version() != AIR_INTERFACE_VERSION {
            return Parsed::OtherVersion(header.version());
        }
        match Self::decode(&header.content()) {
            (theirs, control) if theirs == fingerprint => Parsed::Ours(control),
            (_, control) => Parsed::OtherSettings(control),
        }
    }

    fn decode(content: &[u8; HEADER_CONTENT]) -> (u16, Self) {
        let mut codec = Codec {
            bits: bits::unpack(content),
            position: 0,
            reading: true,
        };
        let (mut fingerprint, mut control) = (0, Self::default());
        codec.unsigned(&mut fingerprint, 16);
        control.fields(&mut codec);
        (fingerprint, control)
    }
}

impl Control for DownlinkControl {
    fn fields(&mut self, codec: &mut Codec) {
        codec.tag(&mut self.tag);
        codec.flag(&mut self.closing);
        codec.flag(&mut self.grant.together);
        codec.unsigned(&mut self.grant.wait, 24);
        codec.unsigned(&mut self.grant.spacing, 16);
        codec.unsigned(&mut self.grant.coding.mcs, 4);
        codec.unsigned(&mut self.grant.coding.increments, 3);
        codec.unsigned(&mut self.forwarded.age, 8);
        for user in User::BOTH {
            codec.unsigned(&mut self.grant.packets[user], 4);
            codec.unsigned(&mut self.forwarded.decoded[user], MAX_PACKETS.into());
            let (mut heard, mut correction) = (
                self.correction[user].is_some(),
                self.correction[user].unwrap_or_default(),
            );
            codec.flag(&mut heard);
            codec.signed(&mut correction.timing, 22);
            let mut steps = (correction.cfo.0 / CFO_STEP).round() as i64;
            codec.signed(&mut steps, 16);
            correction.cfo.0 = steps as f64 * CFO_STEP;
            codec.backoff(&mut correction.backoff);
            self.correction[user] = heard.then_some(correction);
        }
    }
}

impl Control for UplinkControl {
    fn fields(&mut self, codec: &mut Codec) {
        codec.tag(&mut self.tag);
        codec.flag(&mut self.finished);
        codec.flag(&mut self.punctual);
        codec.unsigned(&mut self.backlog, 28);
        codec.signed(&mut self.advance, 22);
        codec.backoff(&mut self.backoff);
        codec.unsigned(&mut self.cqi, 4);
        codec.unsigned(&mut self.age, 8);
        codec.unsigned(&mut self.extends, MAX_PACKETS.into());
    }
}

/// Reads or writes fields, least significant bit first. A value too large is sent as the largest.
pub(super) struct Codec {
    bits: Vec<u8>,
    position: usize,
    reading: bool,
}

impl Codec {
    fn unsigned<T: Copy + Default + Into<u64> + TryFrom<u64>>(
        &mut self,
        value: &mut T,
        width: u32,
    ) {
        let bits = &mut self.bits[self.position..][..width as usize];
        self.position += bits.len();
        if self.reading {
            let read = bits
                .iter()
                .rfold(0, |read, &bit| read << 1 | u64::from(bit));
            *value = T::try_from(read).unwrap_or_default();
        } else {
            let clamped = (*value).into().min((1 << width) - 1);
            for (place, bit) in bits.iter_mut().enumerate() {
                *bit = (clamped >> place & 1) as u8;
            }
        }
    }

    /// Sent with half the field's range added.
    fn signed(&mut self, value: &mut i64, width: u32) {
        let bias = 1 << (width - 1);
        let mut biased = value.saturating_add(bias).max(0) as u64;
        self.unsigned(&mut biased, width);
        *value = biased as i64 - bias;
    }

    fn flag(&mut self, value: &mut bool) {
        let mut bit = u8::from(*value);
        self.unsigned(&mut bit, 1);
        *value = bit == 1;
    }

    fn backoff(&mut self, value: &mut Decibels) {
        let mut steps = (value.0 / BACKOFF_STEP).round() as u64;
        self.unsigned(&mut steps, 6);
        value.0 = steps as f64 * BACKOFF_STEP;
    }

    fn tag(&mut self, tag: &mut RoundTag) {
        self.unsigned(&mut tag.epoch, ROUND_BITS);
        self.unsigned(&mut tag.round, ROUND_BITS);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn any_bytes_read_as_fields_that_survive_being_sent(content: [u8; HEADER_CONTENT]) {
            let (fingerprint, down) = DownlinkControl::decode(&content);
            prop_assert_eq!(DownlinkControl::decode(&down.encode(fingerprint)), (fingerprint, down));
            let (fingerprint, up) = UplinkControl::decode(&content);
            prop_assert_eq!(UplinkControl::decode(&up.encode(fingerprint)), (fingerprint, up));
        }
    }

    #[test]
    fn an_uplink_header_has_the_documented_layout_and_clamps() {
        let control = UplinkControl {
            tag: RoundTag {
                epoch: 0xabc,
                round: 0x123,
            },
            finished: true,
            punctual: false,
            backlog: 1 << 40,
            advance: 1,
            backoff: Decibels(1.5),
            cqi: 5,
            age: 3,
            extends: 0x4001,
        };
        let expected = [
            0x34, 0x12, 0xbc, 0x3a, 0x12, 0xfd, 0xff, 0xff, 0x7f, 0x00, 0x00, 0x38, 0xd4, 0x40,
            0x00, 0x10,
        ];
        assert_eq!(control.encode(0x1234)[..16], expected);
    }

    #[test]
    fn routing_forwards_packets_singly_and_the_others_pair_them_in_order() {
        let forwarded = Forwarded {
            age: 3,
            decoded: PerUser { a: 0b101, b: 0b010 },
        };
        let slots = |protocol| {
            forwarded
                .layout(protocol)
                .iter()
                .map(|slots| (slots.a, slots.b))
                .collect::<Vec<_>>()
        };
        assert_eq!(
            slots(Protocol::XorRelay),
            [(Some(0), Some(1)), (Some(2), None)]
        );
        assert_eq!(
            slots(Protocol::Routing),
            [(Some(0), None), (Some(2), None), (None, Some(1))]
        );
    }
}
