//! Where samples come from and go to. A node's flowgraph is the same on every [`Radio`].
//!
//! A radio is a [`Receiver`] of timestamped samples and a [`Transmitter`] of timed bursts. Three
//! kinds are built in: SoapySDR hardware, the software channel that [`ChannelSettings`] describes,
//! and recordings, which only receive.

pub(crate) mod air;
mod backoff;
pub(crate) mod convert;
pub(crate) mod device;
mod format;
mod interface;
pub(crate) mod recording;
#[cfg(feature = "soapy")]
pub(crate) mod soapy;

pub use air::{ChannelSettings, DestinationChannel, Fade, Preset, SoftwareChannel};
pub(crate) use format::SampleFormat;
pub use interface::{Capabilities, Radio, RadioEvents, Receiver, Transmitter};
pub use recording::SampleFile;
