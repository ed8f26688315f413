//! Goodput and packet loss of the whole link against SNR.

mod checkpoint;
mod data;
mod point;
mod report;
mod trial;

pub(crate) use checkpoint::Checkpoint;
pub(crate) use data::random_transfers;
pub(crate) use point::Point;
pub(crate) use report::{Report, Setup};
pub(crate) use trial::{Outcome, Paths, Task, Trial, protocol_name};
