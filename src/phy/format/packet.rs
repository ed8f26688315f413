//! A packet: a CRC and a body, spread over one or more of the scheme's frames.
//!
//! The CRC is masked with a *key* that names the user, the round and the slot, much as LTE masks a
//! CRC with an RNTI:
//!
//! ```text
//! check = crc(body) ^ key,    crc(a ^ b) = crc(a) ^ crc(b)
//! ```
//!
//! Because the CRC is linear, the XOR of two packets is a valid packet under the XOR of their keys,
//! so the relay can check it. Because of the key, a packet cannot pass for another round's, and the
//! all-zero word, to which a decoder may converge, never passes.

use std::sync::Arc;

use anyhow::Result;

use super::mcs::Mcs;
use crate::bits;
use crate::error::bad_input;
use crate::modem::numerology::DATA_CARRIERS;
use crate::scheme::{MAX_PACKET_CELLS, Scheme};
use crate::units::{PerUser, Station, User};
use crate::wire::{MAX_BUNDLES, PACKET_OVERHEAD, RoundTag};

const CRC_BYTES: usize = 4;

/// Short frames are gathered until a packet has this many bits, so that headers stay a small part.
const MIN_BITS: usize = 1024;

/// The cells in a user's full burst: long enough that preambles, headers and gaps cost a sixth of
/// the airtime, and short enough that an SFO of 100 ppm moves its end by a quarter of the cyclic
/// prefix.
const BURST_CELLS: usize = 288 * DATA_CARRIERS;

/// A packet's bits, one in each byte, frame after frame.
pub(crate) type PacketBits = Vec<u8>;

/// The mask that is XORed onto a packet's CRC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Key(u32);

impl Key {
    pub(crate) fn of(user: User, tag: RoundTag, slot: u8) -> Self {
        let user = match user {
            User::A => 1 << 28,
            User::B => 1 << 29,
        };
        let slot = u32::from(slot & 0xf) | u32::from(slot >> 4) << 30;
        Self(user | u32::from(tag.epoch) << 16 | u32::from(tag.round) << 4 | slot)
    }

    /// The key of a packet in the same place that holds HARQ increments, and no user's data.
    pub(crate) fn for_increments(self) -> Self {
        Self(!self.0)
    }

    /// The key of a frame of the relay's with pieces for a destination.
    pub(crate) fn of_pieces(tag: RoundTag, frame: u8) -> Self {
        Self::of(User::B, tag, frame)
    }

    /// The key of the XOR of the users' packets in any one slot.
    pub(crate) fn of_both() -> Self {
        let [a, b] = User::BOTH.map(|user| Self::of(user, RoundTag::default(), 0));
        Self(a.0 ^ b.0)
    }
}

/// The sizes of one MCS's packets, and the operations on their bits.
pub(crate) struct PacketFormat {
    mcs: Mcs,
    frames: usize,
}

impl PacketFormat {
    pub(crate) fn new(mcs: Mcs) -> Result<Self> {
        let [a, b] = User::BOTH.map(|user| mcs.scheme.message_bits(Station::User(user)));
        if a.min(b) == 0 {
            return Err(bad_input!("this code carries no information bits"));
        }
        let format = Self {
            frames: MIN_BITS.div_ceil(a.min(b)),
            mcs,
        };
        match format.cells(Station::Relay) {
            ..=MAX_PACKET_CELLS => Ok(format),
            cells => Err(bad_input!(
                "a packet of this code takes {cells} symbols, but at most {MAX_PACKET_CELLS} fit in a burst"
            )),
        }
    }

    pub(crate) fn scheme(&self) -> &Arc<dyn Scheme> {
        &self.mcs.scheme
    }

    /// Frames in a packet.
    pub(crate) fn frames(&self) -> usize {
        self.frames
    }

    /// Data cells in a packet.
    pub(crate) fn cells(&self, from: Station) -> usize {
        self.frames * self.mcs.symbols(from)
    }

    /// Packets in a user's full burst.
    pub(crate) fn burst_packets(&self) -> u8 {
        (BURST_CELLS / self.cells(Station::User(User::A))).clamp(1, MAX_BUNDLES.into()) as u8
    }

    /// The packets that a backlog needs, up to a full burst. One always goes, for the acknowledgement.
    pub(crate) fn packets_for(&self, user: User, backlog: u64) -> u8 {
        backlog
            .div_ceil(self.capacity(user))
            .clamp(1, self.burst_packets().into()) as u8
    }

    /// Bits in a user's packet.
    pub(crate) fn packet_bits(&self, user: User) -> usize {
        self.frames * self.frame_bits(user)
    }

    /// Bits in a packet as the relay forwards it, alone or combined.
    pub(crate) fn forwarded_bits(&self) -> usize {
        self.frames * self.mcs.scheme.message_bits(Station::Relay)
    }

    fn frame_bits(&self, user: User) -> usize {
        self.mcs.scheme.message_bits(Station::User(user))
    }

    pub(crate) fn body_bytes(&self, user: User) -> usize {
        self.packet_bits(user) / 8 - CRC_BYTES
    }

    /// The most bytes of a user's file that one packet holds.
    pub(crate) fn capacity(&self, user: User) -> u64 {
        (self.body_bytes(user) - PACKET_OVERHEAD) as u64
    }

    /// Puts the CRC before a body, and pads it with zeros.
    pub(crate) fn attach_crc(&self, user: User, key: Key, body: &[u8]) -> PacketBits {
        let crc = self.linear_crc(body) ^ key.0;
        let mut bits = bits::unpack(&[&crc.to_le_bytes(), body].concat());
        bits.resize(self.packet_bits(user), 0);
        // Bit i goes to frame i mod frames. If the users' frames differ in length, their XOR, frame
        // by frame, then still lines the shorter packet up with the start of the longer.
        transpose(bits, self.frames)
    }

    /// The body of a packet, or of the XOR of two, if its CRC is right.
    pub(crate) fn verify(&self, key: Key, packet: &[u8]) -> Option<Vec<u8>> {
        let (crc, body) = self.split(packet)?;
        (crc == self.linear_crc(&body) ^ key.0).then_some(body)
    }

    /// A packet's masked CRC and its body, unchecked.
    pub(in crate::phy) fn split(&self, packet: &[u8]) -> Option<(u32, Vec<u8>)> {
        let mut body = bits::pack(&transpose(packet.to_vec(), packet.len() / self.frames));
        let crc = u32::from_le_bytes(*body.first_chunk()?);
        body.drain(..CRC_BYTES);
        Some((crc, body))
    }

    /// CRC-32 without its initial and final inversions, which makes it linear. The body is padded with
    /// zeros to the longer of the two users' bodies.
    fn linear_crc(&self, body: &[u8]) -> u32 {
        let longest = self.body_bytes(User::A).max(self.body_bytes(User::B));
        let mut hasher = crc32fast::Hasher::new_with_initial(!0);
        hasher.update(body);
        hasher.update(&vec![0; longest.saturating_sub(body.len())]);
        !hasher.finalize()
    }

    /// Network coding at the relay: the combination of packets that it decoded separately.
    pub(crate) fn combine(&self, packets: PerUser<Option<&[u8]>>) -> PacketBits {
        let frame = |index| {
            self.mcs
                .scheme
                .combine(packets.map(|packet| packet.map(|bits| self.frame(bits, index))))
        };
        (0..self.frames).flat_map(frame).collect()
    }

    /// Network decoding: the far user's packet, from a `forwarded` combination and the user's `own`.
    pub(crate) fn recover(&self, user: User, own: Option<&[u8]>, forwarded: &[u8]) -> PacketBits {
        let frame = |index| {
            self.mcs.scheme.recover(
                user,
                own.map(|bits| self.frame(bits, index)),
                self.frame(forwarded, index),
            )
        };
        (0..self.frames).flat_map(frame).collect()
    }

    /// The message of one of a packet's frames.
    pub(crate) fn frame<'a>(&self, packet: &'a [u8], index: usize) -> &'a [u8] {
        let bits = packet.len() / self.frames;
        &packet[index * bits..][..bits]
    }
}

/// A block interleaver: reads rows of `width` bits column by column.
fn transpose(bits: Vec<u8>, width: usize) -> Vec<u8> {
    if width == 1 || width == bits.len() {
        return bits;
    }
    (0..width)
        .flat_map(|column| bits[column..].iter().step_by(width).copied())
        .collect()
}

#[cfg(test)]
mod tests;
