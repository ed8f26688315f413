//! Speed measurements for `pnc bench`.
//!
//! `decoders` times the decoders on random input. For the relay, `recording` captures its input in
//! a loopback exchange, `playback` feeds that to its flowgraph again, and `traffic` sorts the
//! bursts that come out. From these, `relay` and `operating_points` measure throughput,
//! `turnaround` measures latency, and `threads` the speed-up from a second decoder thread.

mod decoders;
mod operating_points;
mod playback;
mod recording;
mod relay;
mod threads;
mod traffic;
mod turnaround;

pub(crate) use decoders::{DecoderBench, DecoderSpeed, TrellisSpeed};
pub(crate) use operating_points::{OperatingPoints, SNRS_DB};
pub(crate) use relay::{RelaySpeed, TOP_SAMPLE_RATE, measure_relay};
pub(crate) use threads::NEAR_THRESHOLD;
