//! The relay's receiver: from a demapped uplink to the packets, or combinations, that pass their CRC.
//!
//! The `decoder` reads the headers. It decodes the `payload` with code-aided channel estimation, each
//! `slot` directly or by SIC. Under HARQ, a collision that fails waits in the `soft_buffer` for its
//! increment.

mod decoder;
mod payload;
mod slot;
mod soft_buffer;
#[cfg(test)]
mod tests;

pub use decoder::Uplink;
pub(crate) use decoder::{Arrival, UplinkDecoder};
pub(crate) use slot::Decoded;
