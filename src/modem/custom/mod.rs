//! What a stage of the receiver that is written elsewhere needs: the training, and a constructor
//! for whatever passes between two stages.

mod capture;
mod estimated;
mod spectra;
#[cfg(test)]
mod tests;
mod training;

pub use estimated::ChannelEstimate;
pub use training::{Subcarriers, preamble};
