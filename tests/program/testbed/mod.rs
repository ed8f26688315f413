//! The testbed as its users run it: separate processes that share nothing but the air.

mod bench;
mod config;
#[cfg(feature = "soapy")]
mod devices;
#[cfg(feature = "soapy")]
mod doctor;
mod interference;
mod library;
mod recording;
#[cfg(feature = "soapy")]
mod schemes;
mod software_air;
#[cfg(target_os = "linux")]
mod streams;
mod sweep;
