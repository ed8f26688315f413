//! Opens the radio that the config names for a node.
//!
//! `open` either attaches to the software air, or has `devices` open SoapySDR devices and check
//! that they can fill the node's role. `private_air` starts a software air for this process if none
//! runs.

#[cfg_attr(not(feature = "soapy"), path = "no_devices.rs")]
pub(super) mod devices;
mod open;
mod private_air;

pub(crate) use devices::{install_hints, search};
pub(crate) use private_air::PrivateAir;
