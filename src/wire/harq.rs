//! The control messages of HARQ (hybrid ARQ with incremental redundancy).
//!
//! A receiver that fails on a frame keeps it, and asks for further parity bits. Those come in
//! *steps* of [`STEP_BITS`] for each of the frame's codewords, and travel as `increment`s.

use super::coding::{Coding, Split};
use super::destination::Acknowledgement;
use super::fields::FieldCoder;
use crate::modem::TrailerSize;
use crate::units::User;

/// The further parity bits of one codeword in one step: 1.4% of its length.
pub(crate) const STEP_BITS: usize = 32;

/// The most steps that a frame has, and that an [`UplinkRequest`] can ask for.
pub(crate) const MAX_STEPS: u8 = 63;

/// The most rounds for which a failed frame is kept.
pub(crate) const MAX_HARQ_AGE: u8 = 63;

/// The most rounds from a packet's uplink to the downlink that forwards it.
pub(crate) const MAX_FORWARDING_AGE: u8 = 127;

pub(super) const SLOT_BITS: u32 = 30;

/// How a downlink of HARQ is laid out. Its packets are listed in its trailer, and not in its header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct HarqLayout {
    pub(crate) trailer: TrailerSize,
    /// The frames of increments: how many other frames come before them, and their MCS.
    pub(crate) increments: Split,
}

/// Some of one user's packets of one round, which a downlink forwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ForwardedGroup {
    pub(crate) user: User,
    /// How many rounds before the downlink they were sent.
    pub(crate) age: u8,
    /// That round's MCSs, which give the packets' sizes.
    pub(crate) coding: Coding,
    /// Bit `i` stands for the packet in slot `i`.
    pub(crate) slots: u32,
}

/// The relay's request for further parity of some of one user's packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct UplinkRequest {
    pub(crate) user: User,
    pub(crate) age: u8,
    pub(crate) slots: u32,
    /// The steps for each packet. Zero means that the relay has given the packets up.
    pub(crate) steps: u8,
}

/// The trailer of a downlink of HARQ.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct HarqControl {
    /// After this downlink, the relay holds nothing of any round older than this.
    pub(crate) oldest: u8,
    /// The packets of the payload. Each user's lie end to end, in this order.
    pub(crate) groups: Vec<ForwardedGroup>,
    /// To be answered in the uplink that this downlink grants, in this order.
    pub(crate) requests: Vec<UplinkRequest>,
    /// If the link has a destination: its latest acknowledgement.
    pub(crate) acknowledgement: Option<Acknowledgement>,
}

impl HarqControl {
    /// The most groups, and the most requests.
    pub(crate) const MOST_ENTRIES: usize = 15;

    const FIXED_BITS: usize = 7 + 4 + 4;
    const GROUP_BITS: usize = 1 + 7 + 5 + 5 + SLOT_BITS as usize;
    const REQUEST_BITS: usize = 1 + 6 + SLOT_BITS as usize + 6;

    /// The smallest trailer for so many groups and requests.
    pub(crate) fn size_for(groups: usize, requests: usize) -> TrailerSize {
        Self::size_with(groups * Self::GROUP_BITS, requests)
    }

    /// The same for a link with a destination, which has an acknowledgement in place of groups.
    pub(crate) fn size_with_acknowledgement(requests: usize) -> TrailerSize {
        Self::size_with(Acknowledgement::MAX_BITS, requests)
    }

    fn size_with(other_bits: usize, requests: usize) -> TrailerSize {
        let bits = Self::FIXED_BITS + other_bits + requests * Self::REQUEST_BITS;
        TrailerSize::for_bytes(bits.div_ceil(8))
    }

    pub(crate) fn encode(&mut self) -> Vec<u8> {
        let mut coder = FieldCoder::writer();
        self.fields(&mut coder);
        // The padding says that there is none.
        if self.acknowledgement.is_some() {
            Acknowledgement::fields(&mut self.acknowledgement, &mut coder);
        }
        coder.bytes()
    }

    pub(crate) fn decode(trailer: &[u8]) -> Self {
        let mut control = Self::default();
        let mut coder = FieldCoder::reader(trailer);
        control.fields(&mut coder);
        Acknowledgement::fields(&mut control.acknowledgement, &mut coder);
        control
    }

    fn fields(&mut self, coder: &mut FieldCoder) {
        let (mut groups, mut requests) = (self.groups.len() as u8, self.requests.len() as u8);
        coder.unsigned(&mut self.oldest, 7);
        coder.unsigned(&mut groups, 4);
        coder.unsigned(&mut requests, 4);
        let (user, age, slots, coding, steps) = (User::A, 0, 0, Coding::default(), 0);
        self.groups.resize(
            groups.into(),
            ForwardedGroup {
                user,
                age,
                coding,
                slots,
            },
        );
        for group in &mut self.groups {
            coder.user(&mut group.user);
            coder.unsigned(&mut group.age, 7);
            coder.unsigned(&mut group.coding.mcs, 5);
            coder.unsigned(&mut group.coding.robust, 5);
            coder.unsigned(&mut group.slots, SLOT_BITS);
        }
        self.requests.resize(
            requests.into(),
            UplinkRequest {
                user,
                age,
                slots,
                steps,
            },
        );
        for request in &mut self.requests {
            coder.user(&mut request.user);
            coder.unsigned(&mut request.age, 6);
            coder.unsigned(&mut request.slots, SLOT_BITS);
            coder.unsigned(&mut request.steps, 6);
        }
    }
}

/// Groups frames, each given by its slot and its steps, into as few requests as their needs allow.
/// Gives each request's mask of slots and its steps, the largest first.
pub(crate) fn share_requests(mut frames: Vec<(u8, u8)>) -> Vec<(u32, u8)> {
    /// Frames share a request if they need at most so many steps less than the neediest of them.
    const SHARED_WITHIN: u8 = 1;
    frames.sort_by_key(|&(_, steps)| std::cmp::Reverse(steps));
    let mut requests: Vec<(u32, u8)> = Vec::new();
    for (slot, steps) in frames {
        match requests.last_mut() {
            Some((slots, most)) if steps + SHARED_WITHIN >= *most => *slots |= 1 << slot,
            _ => requests.push((1 << slot, steps)),
        }
    }
    requests
}

/// A user's request for further parity of consecutive frames of one downlink.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct DownlinkRequest {
    pub(crate) first: u8,
    /// A header rounds this up to an even number.
    pub(crate) frames: u8,
    /// The steps for each frame, or zero to ask for nothing. Above 16, a header rounds them up to
    /// 19, 22, … 61.
    pub(crate) steps: u8,
}

impl DownlinkRequest {
    fn fields(&mut self, coder: &mut FieldCoder) {
        let mut pairs = self.frames.div_ceil(2);
        coder.unsigned(&mut self.first, 6);
        coder.unsigned(&mut pairs, 5);
        let mut code = self.steps.min(16) + self.steps.saturating_sub(16).div_ceil(3);
        coder.unsigned(&mut code, 5);
        (self.frames, self.steps) = (2 * pairs, code + 2 * code.saturating_sub(16));
    }
}

/// What a user's header says of the downlinks that it has yet to decode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct DownlinkRequests {
    /// For the downlink that granted this burst.
    pub(crate) latest: DownlinkRequest,
    /// For the downlink that came `age` rounds before that one.
    pub(crate) earlier: DownlinkRequest,
    /// Zero only if no earlier downlink is waiting for parity.
    pub(crate) age: u8,
}

impl DownlinkRequests {
    /// Whether the user still keeps any frame.
    pub(crate) fn is_waiting(&self) -> bool {
        self.age > 0 || self.latest.steps > 0
    }

    pub(super) fn fields(&mut self, coder: &mut FieldCoder) {
        self.latest.fields(coder);
        self.earlier.fields(coder);
        coder.unsigned(&mut self.age, 6);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_trailer_has_the_documented_layout() {
        let coding = Coding {
            robust: 5,
            ..Coding::of(17)
        };
        let mut control = HarqControl {
            oldest: 9,
            groups: vec![ForwardedGroup {
                user: User::B,
                age: 6,
                coding,
                slots: 0b101,
            }],
            requests: vec![UplinkRequest {
                user: User::A,
                age: 2,
                slots: 1 << 29,
                steps: 11,
            }],
            acknowledgement: None,
        };
        // The fields of docs/air-interface.md, each with its width.
        let fields = [
            (9, 7),
            (1, 4),
            (1, 4),
            (1, 1),
            (6, 7),
            (17, 5),
            (5, 5),
            (5, 30),
            (0, 1),
            (2, 6),
            (1 << 29, 30),
            (11, 6),
        ];
        let packed =
            (fields.iter().rev()).fold(0u128, |bits, (value, width)| bits << width | value);
        assert_eq!(control.encode(), packed.to_le_bytes()[..14]);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn any_trailer_reads_and_what_was_read_fits_its_size(bytes in prop::collection::vec(any::<u8>(), 0..200)) {
            let mut control = HarqControl::decode(&bytes);
            let encoded = control.encode();
            prop_assert_eq!(&HarqControl::decode(&encoded), &control);
            control.acknowledgement = None;
            let encoded = control.encode();
            let size = HarqControl::size_for(control.groups.len(), control.requests.len());
            prop_assert_eq!(size, TrailerSize::for_bytes(encoded.len()));
        }
    }
}
