//! Code design: decoding thresholds, and the search for degree profiles.
//!
//! `channel` draws channel uses, and `threshold` runs Monte Carlo density evolution on them and
//! bisects for the threshold. `search` tries one profile after another. It takes each from a random
//! move of the edge shares (`shares`), or from the optimum of a linear model of the last run (`model`).

mod channel;
mod model;
mod search;
mod shares;
mod threshold;

pub(crate) use channel::{Channel, Decoder};
pub(crate) use search::{Method, Search, Task};
pub(crate) use threshold::{Analysis, Evolution, read_profile};
