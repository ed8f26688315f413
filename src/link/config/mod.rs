//! A link's settings, checked once and then shared by its nodes.
//!
//! `settings` turns the flags, with the `timing` budget and the `precoding` switch, into a
//! `Link`. That holds the physical layer's configuration too.

mod precoding;
mod settings;
mod timing;

pub use precoding::Precoding;
pub use settings::{Link, LinkSettings};
pub use timing::Timing;
pub(crate) use timing::{MIN_LATENCY, TICK};
pub(super) use timing::{Symbols, TimingBudget, symbols_covering};
