//! Speed measurements for `pnc bench` and `pnc doctor`.
//!
//! `decoders` times the decoders on random input. The nodes are timed on real traffic: a `run` in
//! loopback leaves a `recording` of what each node received, `playback` feeds that to the node's
//! flowgraph again, and `traffic` sorts the bursts that come out. From these, `relay` and
//! `operating_points` measure the relay's receiver, `sustained` the sample rate that each whole node
//! keeps up with, `turnaround` the relay's latency, and `threads` the speed-up from a second decoder
//! thread.

mod decoders;
mod operating_points;
mod playback;
mod recording;
mod relay;
mod run;
mod sustained;
mod threads;
mod traffic;
mod turnaround;

pub(crate) use decoders::{DecoderBench, DecoderSpeed, TrellisSpeed};
pub(crate) use operating_points::{BenchConditions, OperatingPoints, SNRS_DB};
pub(crate) use relay::{RelaySpeed, TOP_SAMPLE_RATE, measure_relay};
pub(crate) use sustained::SustainedRates;
pub(crate) use threads::NEAR_THRESHOLD;
