//! The guard times that the link allows for its radios.

use std::time::Duration;

/// The fields of [`Timing`](crate::link::Timing) that depend on the radios.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Margins {
    pub(crate) latency: Duration,
    pub(crate) slack: Duration,
    pub(crate) switch_gap: Duration,
}
