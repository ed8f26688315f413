//! One node of a testbed, from the config file that all of its nodes share.

mod checkup;
mod config;
#[cfg_attr(not(feature = "soapy"), path = "no_devices.rs")]
mod devices;
mod doctor;
mod hearing;
mod library;
mod notes;
mod radios;
mod session;
mod socket;
mod source;
mod stop;
mod trio;

pub(crate) use checkup::Checkup;
pub(crate) use config::{NodeName, Testbed};
pub use library::{Config, OpenedRecording};
pub(crate) use notes::{BurstDetails, RecordedNode};
pub(crate) use session::Session;
pub(crate) use trio::Trio;
