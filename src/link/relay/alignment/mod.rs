//! Brings the users into phase: the relay follows both channels, and foretells them for each grant.
//!
//! Every burst serves, precoded or not. So the relay knows what alignment would achieve without
//! spending any airtime on a trial.

mod aligner;
mod channel;
mod course;
mod mismatch;
mod motions;
mod plan;
mod record;

pub(super) use aligner::{Aligner, Arrived, Prospect};
pub(super) use mismatch::Mismatch;
pub(super) use plan::Plan;
