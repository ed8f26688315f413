//! The relay's receiver: from a demapped uplink to the packets, or combinations, that pass their CRC.
//!
//! The `decoder` reads the headers. It decodes the `payload` with code-aided channel estimation, each
//! `slot` directly or by SIC. A slot that fails waits for further parity in `harq`, or with the
//! repeat-accumulate scheme for the symbols that were `punctured`.

mod decoder;
mod harq;
mod payload;
mod punctured;
mod slot;
#[cfg(test)]
mod tests;

pub use decoder::Uplink;
pub(crate) use decoder::{Arrival, Report, UplinkDecoder};
pub(crate) use slot::Decoded;
