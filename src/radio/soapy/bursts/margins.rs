//! What the link's timing leaves for the devices.

use std::time::Duration;

/// The allowances in the link's timing that depend on the radios.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Margins {
    pub(crate) latency: Duration,
    pub(crate) slack: Duration,
    pub(crate) switch_gap: Duration,
}
