//! What is sent to and by the destination of the multiple-access relay channel.
//!
//! Under a fixed design, the destination sends a `report` that only the sources read. With adaptive
//! rates it reports to the relay: its `header` has its measurements, and the trailer its `needs`.
//! The relay answers with `pieces` of what the destination lacks.

mod header;
mod needs;
mod pieces;
pub(crate) mod report;

pub(crate) use header::{DestinationControl, ReportGrant, SOUNDED_CELLS, Target};
pub(crate) use needs::{Acknowledgement, Help, Need, Needs};
pub(crate) use pieces::{Item, ItemKind, Piece};
