//! Real radios. This is the only place that knows SoapySDR.

mod clocks;
mod continuous;
mod devices;
mod half_duplex;
mod inflow;
mod margins;
mod outbox;
mod outflow;
mod side;
mod timed;

pub(crate) use devices::{Devices, Placement};
pub(crate) use margins::Margins;

/// How long one call may block, so that a stop request is soon seen.
const TIMEOUT: std::time::Duration = std::time::Duration::from_millis(100);
const TIMEOUT_MICROS: i64 = TIMEOUT.as_micros() as i64;

/// Transfers that libhackrf keeps in flight. They start as zeros, and stopping cancels them.
const IN_FLIGHT: i64 = 4;
