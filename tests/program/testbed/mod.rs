//! The testbed as its users run it: separate processes that share nothing but the air.

mod antennas;
mod bench;
mod boards;
mod config;
#[cfg(feature = "soapy")]
mod devices;
#[cfg(feature = "soapy")]
mod doctor;
#[cfg(feature = "soapy")]
mod first_day;
mod four_nodes;
mod interference;
mod library;
#[cfg(feature = "soapy")]
mod pluto;
#[cfg(feature = "soapy")]
mod real_hackrf;
#[cfg(feature = "soapy")]
mod real_uhd;
mod recording;
mod rehearsal;
mod run;
#[cfg(feature = "soapy")]
mod schemes;
mod software_air;
#[cfg(target_os = "linux")]
mod streams;
mod sweep;
mod trace;
