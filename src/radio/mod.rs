//! Where samples come from and go to. A node's flowgraph is the same on every [`Radio`].

pub(crate) mod air;
mod seam;

pub use air::ChannelSettings;
pub use seam::{Capabilities, Radio, RadioEvents, Receiver, Transmitter};
