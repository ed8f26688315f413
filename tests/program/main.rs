//! The `pnc` program, as a user runs it.

mod bench;
#[cfg(target_os = "linux")]
mod ci;
mod design;
mod desk;
mod exchange;
mod inputs;
mod lab;
mod manual;
mod marc;
#[cfg(unix)]
mod monitor;
mod released;
mod schemes;
mod setup;
mod sweep;
mod testbed;
mod trace;
