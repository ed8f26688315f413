//! FutureSDR blocks: thin shells over the modem, the scheme and the link layer.
//!
//! ```text
//! transmit   Encoder > Mapper > OfdmModulator > RadioOut
//! receive    RadioIn > ToneCanceller > FrameSync > OfdmDemodulator > ChannelEstimator
//!                    > Tracker > Demapper
//!                    > RelayDecoder > RelayLink
//!               or   > UserDecoder > UserLink
//!               or   > DestinationDecoder > DestinationLink
//! ```
//!
//! The blocks pass whole bursts, from an [`Outlet`] to an [`Inlet`]. [`FromStream`] and
//! [`ToStream`] join them to FutureSDR's sample streams.
//!
//! [`transceiver`](crate::transceiver) runs the same stages without FutureSDR.

// Each folder imports only those listed before it:
//
//   ports/     the queues between blocks, and the adapters to sample streams
//   control/   stopping and watching a node, and replacing its stages
//   radio/     the source and the sink of samples
//   transmit/  message bits to samples
//   receive/   samples to soft values
//   decoding/  soft values to packets
//   link/      the nodes' state machines

mod control;
mod decoding;
mod link;
pub mod mock;
mod ports;
mod radio;
mod receive;
#[cfg(test)]
mod testing;
mod transmit;

pub(crate) use control::Snapshot;
pub use control::{Control, Stages, Watch};
pub use decoding::{DestinationDecoder, RelayDecoder, UserDecoder};
pub(crate) use decoding::{NoOwnPackets, NoteSink};
pub use link::{DestinationLink, RelayLink, UserLink};
pub use ports::{Flow, FromStream, Inlet, Outlet, ToStream};
pub use radio::{RadioIn, RadioOut};
pub(crate) use receive::Probe;
pub use receive::{ChannelEstimator, Demapper, FrameSync, OfdmDemodulator, ToneCanceller, Tracker};
pub use transmit::{Encoder, Mapper, OfdmModulator};
