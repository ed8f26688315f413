//! What the relay sends to the destination: packets, XORs of packets and further parity.
//!
//! Each such *item* is cut into *pieces* where a frame of the downlink ends, so that no frame has
//! room left over. A frame is a packet with a CRC of its own, whose body is a row of pieces.

use crate::units::User;
use crate::wire::control::RoundTag;
use crate::wire::fields::FieldCoder;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ItemKind {
    /// This source's packet.
    Packet(User),
    /// The first steps of the further parity of this source's packet.
    Parity(User),
    /// The XOR of both sources' packets.
    Xor,
}

/// The kinds in the order of their numbers on the air, which start at one.
const KINDS: [ItemKind; 5] = [
    ItemKind::Packet(User::A),
    ItemKind::Packet(User::B),
    ItemKind::Parity(User::A),
    ItemKind::Parity(User::B),
    ItemKind::Xor,
];

/// Names one item, by the slot of an uplink that it helps with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Item {
    pub(crate) kind: ItemKind,
    pub(crate) tag: RoundTag,
    pub(crate) slot: u8,
    /// The MCS in which that slot's packet was sent.
    pub(crate) mcs: u8,
    /// Its length in bytes, below 2048.
    pub(crate) length: u16,
}

/// Some consecutive bytes of an item.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub(crate) item: Item,
    pub(crate) offset: u16,
    pub(crate) bytes: Vec<u8>,
}

impl Piece {
    pub(crate) const HEADER_BYTES: usize = 6;

    /// Whether it ends its item. Any other piece fills its frame to the end.
    pub(crate) fn is_last(&self) -> bool {
        usize::from(self.offset) + self.bytes.len() == usize::from(self.item.length)
    }

    /// The body of a frame of the downlink `now`.
    pub(crate) fn encode_all(pieces: &[Self], now: RoundTag) -> Vec<u8> {
        let mut body = Vec::new();
        for Self {
            item,
            offset,
            bytes,
        } in pieces
        {
            let kind = KINDS
                .iter()
                .position(|kind| *kind == item.kind)
                .map_or(0, |index| index + 1);
            let mut header = [
                kind as u16,
                item.tag.age(now).into(),
                item.slot.into(),
                item.mcs.into(),
                item.length,
                *offset,
            ];
            let mut coder = FieldCoder::writer();
            header_fields(&mut coder, &mut header);
            body.extend(coder.bytes());
            body.extend(bytes);
        }
        body
    }

    /// The pieces in a frame of the downlink `now`, up to its padding.
    pub(crate) fn decode_all(mut body: &[u8], now: RoundTag) -> Vec<Self> {
        let next = || {
            let (head, rest) = body.split_at_checked(Self::HEADER_BYTES)?;
            let mut header = [0; 6];
            header_fields(&mut FieldCoder::reader(head), &mut header);
            let [kind, age, slot, mcs, length, offset] = header;
            let item = Item {
                kind: *KINDS.get(usize::from(kind.checked_sub(1)?))?,
                tag: now.earlier_by(age as u8),
                slot: slot as u8,
                mcs: mcs as u8,
                length,
            };
            let (bytes, rest) = rest.split_at(rest.len().min(length.checked_sub(offset)?.into()));
            body = rest;
            Some(Self {
                item,
                offset,
                bytes: bytes.to_vec(),
            })
        };
        std::iter::from_fn(next).collect()
    }
}

/// The kind, the age, the slot, the MCS, the item's length, and the piece's offset in it.
fn header_fields(coder: &mut FieldCoder, header: &mut [u16; 6]) {
    for (value, width) in header.iter_mut().zip([3, 7, 5, 5, 11, 11]) {
        coder.unsigned(value, width);
    }
}
