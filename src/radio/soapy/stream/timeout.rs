//! How long a driver may block.

use std::time::Duration;

/// How long one call may block, so that a stop request is soon seen.
pub(crate) const TIMEOUT: Duration = Duration::from_millis(100);
pub(crate) const TIMEOUT_MICROS: i64 = TIMEOUT.as_micros() as i64;
