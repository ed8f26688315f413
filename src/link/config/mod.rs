//! A link's settings, checked once and then shared by its nodes.
//!
//! `settings` turns the flags, with the `timing` allowances and the `precoding` switch, into a
//! `Link`. That holds the physical layer's configuration too.

mod precoding;
mod settings;
mod timing;

pub use precoding::Precoding;
pub use settings::{Link, LinkSettings};
pub use timing::Timing;
pub(super) use timing::{Allowances, Symbols, symbols_over};
pub(crate) use timing::{MIN_LATENCY, TICK};
