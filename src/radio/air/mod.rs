//! The software channel between two users and a relay, in one process or as a process of its own.

mod antenna;
mod client;
mod destination;
mod impairments;
mod keys;
mod medium;
mod port;
mod preset;
mod scene;
mod server;
mod settings;
#[cfg(test)]
mod tests;
mod wire;

pub(crate) use client::attach;
pub use destination::DestinationChannel;
pub(crate) use keys::MultipathSource;
pub(crate) use medium::{Air, Pace};
pub use preset::Preset;
pub(crate) use server::AirServer;
pub use settings::{ChannelSettings, Fade};
