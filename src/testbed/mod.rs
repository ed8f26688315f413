//! A testbed's nodes, from the config file that all of them share.

pub(crate) mod calibration;
mod checkup;
mod config;
mod crew;
#[cfg_attr(not(feature = "soapy"), path = "no_devices.rs")]
mod devices;
mod doctor;
mod hearing;
mod library;
mod meter;
mod notes;
mod own_air;
mod proposal;
mod radios;
mod session;
mod socket;
mod source;
mod stop;
mod team;

pub(crate) use checkup::{BusCheck, Checkup};
pub(crate) use config::{NodeName, Testbed};
pub(crate) use crew::{Crew, Job, Member};
pub(crate) use devices::{needs, search};
pub use library::{Config, OpenedRecording};
pub(crate) use notes::{BurstDetails, RecordedNode};
pub(crate) use own_air::OwnAir;
pub(crate) use proposal::Proposal;
pub(crate) use session::Session;
