//! The way from one antenna to another.
//!
//! A [`DelayProfile`] lists a path's echoes, from a named model ([`Multipath`]) or from a file
//! ([`MeasuredEchoes`]). It gives either a fixed impulse response or one that moves ([`Fading`]).
//! A [`Path`] applies the response and the delay, and carries each burst from the transmitter's
//! clock and carrier to the receiver's.

mod echo;
mod fading;
mod measured;
mod multipath;
mod path;

pub use echo::Echo;
pub(crate) use fading::Fading;
pub(crate) use measured::MeasuredEchoes;
pub(crate) use multipath::DelayProfile;
pub use multipath::Multipath;
pub(crate) use path::{Path, Propagation};
