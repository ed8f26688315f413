//! Whether a relay is keeping up with its radio.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use crate::units::SampleTime;

/// The radio's clock against the start of the next downlink. Clones share both.
///
/// It needs no wall clock. The software air in lockstep waits for that downlink, so there the
/// deadline is never missed.
#[derive(Clone)]
pub(crate) struct Deadline(Arc<Times>);

struct Times {
    clock: AtomicI64,
    due: AtomicI64,
}

impl Default for Deadline {
    fn default() -> Self {
        Self(Arc::new(Times {
            clock: i64::MIN.into(),
            due: i64::MAX.into(),
        }))
    }
}

impl Deadline {
    /// Advances the radio's clock: every sample before `time` has been received.
    pub(crate) fn reach(&self, time: SampleTime) {
        self.0.clock.store(time.0, Ordering::SeqCst);
    }

    /// Sets the start of the next downlink that has yet to be composed.
    pub(crate) fn set(&self, time: SampleTime) {
        self.0.due.store(time.0, Ordering::SeqCst);
    }

    pub(crate) fn is_missed(&self) -> bool {
        self.0.clock.load(Ordering::SeqCst) > self.0.due.load(Ordering::SeqCst)
    }
}
