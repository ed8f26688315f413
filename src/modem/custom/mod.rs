//! The public interface for replacing a stage of the receiver with one's own.
//!
//! `training` gives the cells that a receiver knows. `capture`, `spectra` and `estimated` give a
//! checked constructor and accessors for the outputs of the synchroniser, the demodulator and the
//! channel estimator. A custom tracker uses `Tracked::new`.

mod capture;
mod estimated;
mod spectra;
#[cfg(test)]
mod tests;
mod training;

pub use estimated::ChannelEstimate;
pub use training::{Subcarriers, preamble};
