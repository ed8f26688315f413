//! A testbed: nodes on hardware radios or on the software air, described by one config file.
//!
//! [`Config`] reads that file, and opens a node's radio or a recording for your own program.

// `config` reads the file, and `radios` opens the devices that it names. Three things use those
// radios: `doctor` only receives, `calibration` finds gains and latency, and `run` carries data.
// The first two share `level_meter`. `reference` checks a shared clock on the air. `library` is the
// public interface.
pub(crate) mod calibration;
mod config;
mod doctor;
mod level_meter;
mod library;
mod radios;
mod reference;
mod run;

pub(crate) use config::{NodeName, Proposal, Testbed};
pub(crate) use doctor::{BusCheck, NodeCheck};
pub use library::{Config, OpenedRecording};
pub(crate) use radios::{PrivateAir, install_hints, search};
pub(crate) use run::{BurstDetails, NodeSession, RecordedNode, RunLogs, TestbedNetwork};
