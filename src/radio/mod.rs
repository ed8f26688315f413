//! Where samples come from and go to. A node's flowgraph is the same on every [`Radio`].

pub(crate) mod air;
mod backoff;
mod convert;
pub(crate) mod device;
mod format;
pub(crate) mod recording;
mod seam;
#[cfg(feature = "soapy")]
pub(crate) mod soapy;

pub use air::{ChannelSettings, DestinationChannel, Fade, Preset};
pub(crate) use format::SampleFormat;
pub use seam::{Capabilities, Radio, RadioEvents, Receiver, Transmitter};
