//! Real radios. This is the only place that knows SoapySDR.

mod board;
mod bus;
mod clocks;
mod continuous;
mod devices;
mod drivers;
mod gains;
mod half_duplex;
mod inflow;
mod lateness;
mod limits;
mod margins;
mod outbox;
mod outflow;
pub(crate) mod search;
mod side;
mod switching;
mod timebase;
mod timed;

pub(crate) use bus::Delivery;
pub(crate) use devices::{Devices, Placement};
pub(crate) use margins::Margins;
