//! Real radios. This is the only place that knows SoapySDR.

mod clocks;
mod continuous;
mod devices;
mod half_duplex;
mod inflow;
mod limits;
mod margins;
mod outbox;
mod outflow;
mod side;
mod timed;

pub(crate) use devices::{Devices, Placement};
pub(crate) use margins::Margins;
