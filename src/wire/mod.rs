//! The wire format: what the nodes send each other, as values and as bits.
//!
//! A header holds a `control` structure, which names the payload's MCSs by a `coding` and
//! acknowledges packets by the `bundle`. A downlink's trailer holds the precoding `feedback` or the
//! control of `harq`. A packet holds a `body` or HARQ `increment`s, and `destination/` has what a
//! fourth node adds. `codec/` turns headers and feedback into bits and back, with one codec for each
//! version of the air interface.
//!
//! To add a header field, follow the steps in `codec/mod.rs`.

mod body;
mod bundle;
mod codec;
mod coding;
mod config;
mod control;
mod cqi;
mod destination;
mod feedback;
mod fields;
mod harq;
mod increment;
mod protocol;
mod stamp;
#[cfg(test)]
mod tests;

pub(crate) use body::{
    ACK_OVERHEAD, Ack, Body, CHECKSUM, MAX_RANGES, MAX_SEGMENT, Offset, PACKET_OVERHEAD,
    RANGE_BYTES, SEGMENT_OVERHEAD, Segment, Session, WINDOW,
};
pub(crate) use bundle::{Bundle, MAX_BUNDLES};
pub(crate) use codec::Control;
pub(crate) use coding::{Coding, FrameFields, McsNumbering, RateMode, Split};
pub(crate) use config::WireConfig;
pub(crate) use control::{
    Correction, DownlinkControl, Forwarded, Grant, Parsed, ROUNDS, RoundTag, UplinkControl,
    first_slots, slots_of,
};
pub(crate) use cqi::{EffectiveSnr, MODULATIONS};
pub(crate) use destination::{
    Acknowledgement, DestinationControl, Help, Item, ItemKind, Need, Needs, Piece, ReportGrant,
    SOUNDED_CELLS, Target, report,
};
pub(crate) use feedback::{Feedback, PrecodingCommand, QuantisedChannel, precoding_weights};
pub(crate) use harq::{
    DownlinkRequest, DownlinkRequests, ForwardedGroup, HarqControl, HarqLayout, MAX_FORWARDING_AGE,
    MAX_HARQ_AGE, MAX_STEPS, STEP_BITS, UplinkRequest, share_requests,
};
pub(crate) use increment::{Increment, ParityDemand, pack_increments};
pub use protocol::Protocol;
pub(crate) use stamp::{BurstTimestamp, PhaseRamp};
