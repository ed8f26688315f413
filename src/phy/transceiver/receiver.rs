//! From a stream of samples to packets, by the stages of the relay's receiver.

use std::fmt;

use num_complex::Complex32;

use super::settings::configure;
use crate::Error;
use crate::modem::{
    BurstMeasurements, Capture, Demodulator, Listening, Synchroniser, ToneFilter, estimate, track,
};
use crate::phy::decoding::Deadline;
use crate::phy::format::{PacketFormat, PhyConfig, demap, xor_overlap};
use crate::phy::relay::{Decoded, UplinkDecoder};
use crate::scheme::SchemeSettings;
use crate::units::User;

/// Samples that are taken at a time, which bounds the memory that a long input needs.
const CHUNK: usize = 4096;

/// What was decoded at one position of a burst. All bytes have passed a 32-bit CRC.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Packet {
    /// One user's packet. In a collision, the other user sent none at this position, or was too weak
    /// to be decoded.
    Single {
        /// Who sent it.
        user: User,
        /// The packet.
        bytes: Vec<u8>,
    },
    /// The combination of both users' packets. Each user gets the other's by XORing its own onto it.
    Xor {
        /// The XOR, byte by byte. If one user's packets are shorter, they are padded with zeros.
        bytes: Vec<u8>,
    },
    /// Nothing passed the CRC.
    Lost,
}

/// One burst, or two that collided.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReceivedBurst {
    /// The arrival time, SNR, offsets and channel of each sender. Times count the samples given to
    /// the receiver, from zero.
    pub senders: Vec<BurstMeasurements>,
    /// One entry for each packet of the burst, or of the longer of two, in the order sent.
    pub packets: Vec<Packet>,
    /// Whether a sender has other settings than the receiver. `packets` is then empty.
    pub settings_differ: bool,
}

/// Finds and decodes the bursts of [`Transmitter`](super::Transmitter)s in a stream of samples.
///
/// It estimates the timing, the carrier and clock offsets, the channel and the noise from the samples
/// alone, and cancels DC and steady tones. The carrier offset may be up to an eighth of the sample
/// rate. The frames of a long burst are decoded on the threads of the current rayon pool.
pub struct Receiver {
    phy: PhyConfig,
    tone_filter: ToneFilter,
    synchroniser: Synchroniser,
    demodulator: Demodulator,
    decoder: UplinkDecoder,
}

impl Receiver {
    /// A receiver for transmitters with these settings. Those that only concern decoding, such as
    /// `decoder` and `iterations`, may differ from theirs.
    ///
    /// # Errors
    ///
    /// Those of [`Transmitter::new`](super::Transmitter::new).
    pub fn new(settings: &SchemeSettings) -> Result<Self, Error> {
        let phy = configure(settings)?;
        Ok(Self {
            tone_filter: ToneFilter::default(),
            synchroniser: Synchroniser::new(Listening::Uplink),
            demodulator: Demodulator::default(),
            decoder: UplinkDecoder::new(phy.clone(), Deadline::default()),
            phy,
        })
    }

    /// Takes the next samples of the stream, and gives the bursts that end in them.
    ///
    /// The results do not depend on how the stream is split between calls, and nothing needs flushing
    /// at its end. Samples that are not finite can cost the burst that they fall in, but no later one.
    #[must_use = "the bursts are given only once"]
    pub fn receive(&mut self, samples: &[Complex32]) -> Vec<ReceivedBurst> {
        let (mut bursts, mut captures) = (Vec::new(), Vec::new());
        for chunk in samples.chunks(CHUNK) {
            let mut chunk = chunk.to_vec();
            self.tone_filter.filter(&mut chunk);
            self.synchroniser
                .push(&chunk, &mut |capture| captures.push(capture));
            bursts.extend(captures.drain(..).map(|capture| self.decode(&capture)));
        }
        bursts
    }

    fn decode(&mut self, capture: &Capture) -> ReceivedBurst {
        let tracked = track(estimate(self.demodulator.demodulate(capture)));
        let uplink = self.decoder.decode(demap(&self.phy.modes, tracked));
        let settings_differ = uplink.control().is_none();
        let slots = uplink.arrivals.iter().map(|arrival| arrival.slots).max();
        let slots = slots.filter(|_| !settings_differ).unwrap_or(0);
        let in_slot = |slot| {
            let decoded = uplink.packets.iter().filter(|packet| packet.slot == slot);
            packet_of(&self.phy.formats[0], decoded)
        };
        ReceivedBurst {
            packets: (0..slots).map(in_slot).collect(),
            senders: (uplink.arrivals.into_iter())
                .map(|arrival| arrival.sender)
                .collect(),
            settings_differ,
        }
    }
}

/// What was decoded in one slot. If SIC gave both users' packets, they are combined, so that the
/// result does not depend on which decoder succeeded.
fn packet_of<'a>(format: &PacketFormat, decoded: impl Iterator<Item = &'a Decoded>) -> Packet {
    let mut bodies =
        decoded.filter_map(|packet| Some((packet.lone_user, format.split(&packet.bits)?.1)));
    match (bodies.next(), bodies.next()) {
        (None, _) => Packet::Lost,
        (Some((Some(user), bytes)), None) => Packet::Single { user, bytes },
        (Some((None, bytes)), _) => Packet::Xor { bytes },
        (Some((_, mut bytes)), Some((_, other))) => {
            bytes.resize(bytes.len().max(other.len()), 0);
            xor_overlap(&mut bytes, 0, &other, 0);
            Packet::Xor { bytes }
        }
    }
}

impl fmt::Debug for Receiver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver")
            .field("now", &self.synchroniser.now())
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::phy::format::Key;

    #[test]
    fn two_packets_that_sic_separated_come_out_as_their_xor() {
        let phy = configure(&SchemeSettings::default()).unwrap();
        let (format, length) = (&phy.formats[0], phy.formats[0].body_bytes(User::A));
        let decoded = [(User::B, 0b0110), (User::A, 0b0011)].map(|(user, byte)| Decoded {
            slot: 0,
            lone_user: Some(user),
            collided: true,
            mcs: 0,
            bits: format.attach_crc(user, Key::of_both(), &vec![byte; length]),
            digest: 0,
            has_increments: false,
        });
        let bytes = vec![0b0101; length];
        assert_eq!(packet_of(format, decoded.iter()), Packet::Xor { bytes });
    }
}
