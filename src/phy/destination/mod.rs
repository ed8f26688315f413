//! The destination's receiver in the multiple-access relay channel (MARC).
//!
//! The `decoder` is that of a `fixed_design`, or the `adaptive` one. The adaptive decoder takes the
//! sources' bursts as the relay does, and the items in the relay's `downlinks`. Either says what it
//! has `collected` from each capture.

mod adaptive;
mod collected;
mod decoder;
mod downlinks;
mod fixed_design;

pub use collected::Collected;
pub(crate) use collected::{DownlinkState, SourcePacket};
pub(crate) use decoder::CollisionDecoder;
