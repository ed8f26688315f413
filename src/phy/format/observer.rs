//! A way for a trace to learn what was decoded of a burst.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::units::Station;

/// A message that has been decoded from a frame.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DecodedMessage {
    /// The frame's index in its payload.
    pub(crate) frame: usize,
    /// `None` for the combination of both users' messages.
    pub(crate) sender: Option<Station>,
    pub(crate) bits: Vec<u8>,
}

type Callback = dyn Fn(Vec<DecodedMessage>) + Send + Sync;

/// Travels with a burst to whichever decoder takes it, and is dropped with it.
#[derive(Clone, Default)]
pub(crate) struct DecodingObserver(
    /// The wrapper keeps `Demapped`, which is public, unwind safe.
    Option<Arc<AssertUnwindSafe<Box<Callback>>>>,
);

impl DecodingObserver {
    pub(crate) fn new(callback: impl Fn(Vec<DecodedMessage>) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(AssertUnwindSafe(Box::new(callback)))))
    }

    pub(in crate::phy) fn show(&self, messages: impl FnOnce() -> Vec<DecodedMessage>) {
        if let Some(callback) = &self.0 {
            (callback.0)(messages());
        }
    }
}

impl fmt::Debug for DecodingObserver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_ref().map_or("none", |_| "observed"))
    }
}

/// A burst is the same whoever observes it.
impl PartialEq for DecodingObserver {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
