//! Follows each sender's channel from its head through the payload, and the noise, cell by cell.

mod cfo;
mod flat_fading;
mod knowledge;
mod model;
mod phasor;
mod pilots;
mod quality;
mod selective_fading;
mod sfo;
mod tracked;

pub use tracked::Tracked;
pub(crate) use tracked::track;
