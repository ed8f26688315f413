//! A link's settings, checked once and then shared by its nodes.
//!
//! `settings` turns the flags, with the `timing` budget and the `precoding` switch, into a
//! `Link`. That holds the physical layer's configuration too. `pipeline` says how many rounds the
//! budget lets the relay keep in flight.

mod pipeline;
mod precoding;
mod settings;
mod timing;

pub(super) use pipeline::{Pipeline, RoundLength};
pub use precoding::Precoding;
pub use settings::{Link, LinkSettings};
pub use timing::Timing;
pub(crate) use timing::{MIN_LATENCY, TICK};
pub(super) use timing::{Symbols, TimingBudget, samples_in, symbols_covering};
