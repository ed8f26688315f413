//! The software channel between two users and a relay, in one process or as a process of its own.

mod antenna;
mod client;
mod destination;
mod medium;
mod port;
mod scene;
mod server;
mod settings;
mod wire;

pub(crate) use client::attach;
pub use destination::DestinationChannel;
pub(crate) use medium::{Air, Pace};
pub(crate) use server::AirServer;
pub use settings::{ChannelSettings, Fade};
