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

#[cfg(test)]
mod bench;
mod channel_estimator;
mod control;
mod demapper;
mod destination_decoder;
mod destination_link;
mod encoder;
mod frame_sync;
mod from_stream;
mod mapper;
pub mod mock;
mod node;
mod note_sink;
mod ofdm_demodulator;
mod ofdm_modulator;
mod port;
mod probe;
mod radio_in;
mod radio_out;
mod relay_decoder;
mod relay_link;
mod snapshot;
mod stages;
mod to_stream;
mod tone_canceller;
mod tracker;
mod user_decoder;
mod user_link;
mod watch;

pub use channel_estimator::ChannelEstimator;
pub use control::Control;
pub use demapper::Demapper;
pub use destination_decoder::DestinationDecoder;
pub use destination_link::DestinationLink;
pub use encoder::Encoder;
pub use frame_sync::FrameSync;
pub use from_stream::FromStream;
pub use mapper::Mapper;
pub(crate) use note_sink::{NoOwnPackets, NoteSink};
pub use ofdm_demodulator::OfdmDemodulator;
pub use ofdm_modulator::OfdmModulator;
pub use port::{Flow, Inlet, Outlet};
pub(crate) use probe::Probe;
pub use radio_in::RadioIn;
pub use radio_out::RadioOut;
pub use relay_decoder::RelayDecoder;
pub use relay_link::RelayLink;
pub(crate) use snapshot::Snapshot;
pub use stages::Stages;
pub use to_stream::ToStream;
pub use tone_canceller::ToneCanceller;
pub use tracker::Tracker;
pub use user_decoder::UserDecoder;
pub use user_link::UserLink;
pub use watch::Watch;
