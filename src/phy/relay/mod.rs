//! The relay's receiver: from a demapped uplink to the packets, or combinations, that pass their CRC.
//!
//! The `decoder` reads the headers and works through each `slot`. Under HARQ, a collision that fails
//! waits in the `soft_buffer` for its increment.

mod decoder;
mod slot;
mod soft_buffer;
#[cfg(test)]
mod tests;

pub use decoder::Uplink;
pub(crate) use decoder::{Arrival, UplinkDecoder};
pub(crate) use slot::Decoded;
