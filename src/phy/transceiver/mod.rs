//! A synchronous modem: packets to samples, and samples to packets, with no runtime.
//!
//! A [`Transmitter`] makes one burst of baseband samples from a few packets. A [`Receiver`] takes a
//! stream of samples in pieces of any size, finds the bursts in it, and gives the packets that pass
//! their CRC. If two users' bursts collide, it gives the XOR of their packets, as a relay does.
//!
//! ```
//! use pnc_sdr::scheme::SchemeSettings;
//! use pnc_sdr::transceiver::{Packet, Receiver, Transmitter};
//! use pnc_sdr::units::User;
//!
//! let settings = SchemeSettings::default();
//! let mut transmitter = Transmitter::new(&settings, User::A)?;
//! let mut bytes = b"hello".to_vec();
//! bytes.resize(transmitter.packet_bytes(), 0);
//! let samples = transmitter.transmit(&[&bytes])?;
//!
//! let bursts = Receiver::new(&settings)?.receive(&samples);
//! assert_eq!(bursts[0].packets, [Packet::Single { user: User::A, bytes }]);
//! # Ok::<(), pnc_sdr::Error>(())
//! ```
//!
//! These run the same stages as the [`blocks`](crate::blocks), but there is no link layer: no
//! retransmission, rate adaptation or timing advance. The nodes of a [`Link`](crate::link::Link)
//! take these bursts for those of a node with other settings.

// `settings` checks a scheme for the `transmitter` and the `receiver`.

mod receiver;
mod settings;
#[cfg(test)]
mod tests;
mod transmitter;

pub use receiver::{Packet, ReceivedBurst, Receiver};
pub use transmitter::Transmitter;
