//! Goodput and packet loss of the whole link against SNR.
//!
//! Each exchange, of one protocol at one SNR with one seed, is a [`Trial`]. The [`Checkpoint`] keeps
//! the trials. A [`Report`] gathers the seeds of each protocol and SNR into a [`Point`].

mod checkpoint;
mod confidence;
mod data;
mod gains;
mod point;
mod report;
mod trial;

pub(crate) use checkpoint::Checkpoint;
pub(crate) use data::random_transfers;
pub(crate) use gains::gain_field;
pub(crate) use point::Point;
pub(crate) use report::{Report, Setup};
pub(crate) use trial::{Outcome, Paths, Task, Trial, protocol_name};
