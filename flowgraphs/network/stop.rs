//! Waits that end when the node is asked to stop.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Result, ensure};

/// How often a wait looks at the stop flag.
pub(crate) const POLL: Duration = Duration::from_millis(50);

pub(crate) fn check_stop(stop: &AtomicBool) -> Result<()> {
    ensure!(!stop.load(Ordering::Relaxed), "interrupted");
    Ok(())
}
