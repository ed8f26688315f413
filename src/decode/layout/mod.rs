//! The two ways in which decoders fill their vector lanes.
//!
//! - `quasi_cyclic`: the lanes hold the checks of one circulant, and one frame is decoded at a
//!   time.
//! - `batch`: each lane holds a frame of its own, which suits any matrix.

mod batch;
mod quasi_cyclic;

pub(crate) use batch::{Batch, Finished, LaneOccupancy};
pub(super) use quasi_cyclic::{Block, QcLayout};
