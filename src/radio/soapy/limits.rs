//! How long a driver may block, and how much it buffers.

use std::time::Duration;

/// How long one call may block, so that a stop request is soon seen.
pub(super) const TIMEOUT: Duration = Duration::from_millis(100);
pub(super) const TIMEOUT_MICROS: i64 = TIMEOUT.as_micros() as i64;

/// Transfers that libhackrf keeps in flight. They start as zeros, and stopping cancels them.
pub(super) const IN_FLIGHT: i64 = 4;
