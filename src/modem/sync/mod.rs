//! Burst synchronisation: from a sample stream to a `Capture` of each burst or collision, with no
//! schedule and no prior knowledge of the carrier frequency offset (CFO).
//!
//! The `synchroniser` is a state machine that keeps recent samples in `history` and runs three
//! steps:
//!
//! 1. `detector` finds the periodic preamble by autocorrelation, which gives the fractional CFO.
//! 2. `acquisition` correlates with the known preamble, for integer CFO, timing and channel.
//! 3. `header_decoder` decodes the header, which confirms the burst and gives its length.
//!
//! The first two weight their FFT bins by the `limiter`, against narrowband interference.

mod acquisition;
mod detector;
pub(super) mod header_decoder;
mod history;
mod limiter;
mod synchroniser;

pub use synchroniser::Listening;
pub(crate) use synchroniser::Synchroniser;
