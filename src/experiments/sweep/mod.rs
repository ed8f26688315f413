//! Runs the exchanges of `pnc sweep`.
//!
//! `schedule` lists the tasks and hands each to a `backend`: `loopback` sets the SNR in the
//! software channel, and `testbed` reaches it by transmit back-off. The results go into the
//! checkpoint of [`crate::lab::sweep`], which has the statistics and the file formats.

mod backend;
mod loopback;
mod schedule;
mod testbed;

pub(crate) use backend::SweepBackend;
pub(crate) use loopback::LoopbackBackend;
pub(crate) use schedule::{run, tasks};
pub(crate) use testbed::TestbedBackend;
