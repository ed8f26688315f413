//! Code design: decoding thresholds, and the search for degree profiles.

mod channel;
mod model;
mod search;
mod shares;
mod threshold;

pub(crate) use channel::{Channel, Decoder};
pub(crate) use search::{Method, Search, Task};
pub(crate) use threshold::{Analysis, Evolution, read_profile};
