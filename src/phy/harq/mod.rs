//! The receiving side of HARQ with incremental redundancy, for the relay and for the users.
//!
//! A frame that fails goes into the `soft_buffer`. Its `parity_deficit` says how much further parity to
//! ask for, from the information that the frame has brought. When that parity has come, the
//! `decoder` combines it with the frame's soft values. A destination keeps the frames that it has
//! `overheard` in the same way, until the relay has sent what they lack.

mod decoder;
mod overheard;
mod parity_deficit;
mod soft_buffer;
#[cfg(test)]
mod tests;

pub(crate) use overheard::MissingPacket;
pub(super) use overheard::OverheardFrames;
pub(crate) use parity_deficit::{ParityDeficit, expected_parity};
pub(crate) use soft_buffer::SOFT_BUFFER_FRAMES;
pub(super) use soft_buffer::{FrameId, Recovered, SoftBuffer};
