//! The software channel between two users and a relay.

mod antenna;
mod lockstep;
mod scene;
mod settings;

pub(crate) use lockstep::Air;
pub use settings::ChannelSettings;
