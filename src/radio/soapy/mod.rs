//! Hardware radios. This is the only place that knows SoapySDR.
//!
//! `search` enumerates the attached devices, and `drivers` tabulates how each driver behaves.
//! `devices` builds a node's radio in three steps: it configures each `device`, opens a `stream` in
//! each direction, and picks the method in `bursts` that the hardware supports. `bus` checks that a
//! host's USB bus carries all of its devices at once.

mod bursts;
mod bus;
mod device;
mod devices;
mod drivers;
pub(crate) mod search;
mod stream;

pub(crate) use bursts::margins::Margins;
pub(crate) use bus::BusOutcome;
pub(crate) use devices::{BurstTiming, NodeDevices};
