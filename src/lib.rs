//! Physical-layer network coding for software-defined radios.
//!
//! Two users transmit at the same moment. A relay decodes a combination of their packets from
//! the collision and forwards it, and each user removes its own packet to get the other's.
//!
//! To send bytes through the waveform, start at [`transceiver`]. To run whole nodes, start at
//! [`flowgraphs`]. To run what the program `pnc` does, start at [`commands`].

mod cli;
pub use cli::commands;

mod experiments;

mod monitor;

pub mod testbed;

#[path = "../flowgraphs/mod.rs"]
pub mod flowgraphs;

pub mod blocks;

mod lab;
pub use lab::ber::library as ber;

mod wording;

mod trace;

pub mod link;

mod phy;
pub use phy::transceiver;

mod wire;

pub mod radio;

pub mod scheme;

pub mod modem;

pub mod channel;

pub mod decode;

pub mod code;

mod bits;
mod error;
pub use error::{Error, is_bad_input};
mod files;
mod platform;
mod simd;
#[cfg(test)]
mod testing;
pub mod units;

#[doc(hidden)]
pub use cli::{run_command_line, run_command_line_as};
