//! The demapper that a receiver uses on every frame: the scheme's, or one that replaces it.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::modem::Observation;
use crate::scheme::Scheme;

type Replacement = dyn Fn(&dyn Scheme, &Observation, &mut [f32]) + Send + Sync;

/// Gives the soft values that a scheme's decoder starts from.
///
/// It travels with each burst, because the decoders demap again: after code-aided channel
/// estimation, after cancelling a user, and after HARQ combining.
#[derive(Clone, Default)]
pub(crate) struct FrameDemapper(
    /// The wrapper keeps `Demapped`, which is public, unwind safe.
    Option<Arc<AssertUnwindSafe<Box<Replacement>>>>,
);

impl FrameDemapper {
    pub(crate) fn replaced_by(
        demap: impl Fn(&dyn Scheme, &Observation, &mut [f32]) + Send + Sync + 'static,
    ) -> Self {
        Self(Some(Arc::new(AssertUnwindSafe(Box::new(demap)))))
    }

    /// A replacement overwrites the scheme's own values, so it cannot give the decoder too few.
    pub(in crate::phy) fn demap(
        &self,
        scheme: &dyn Scheme,
        observation: &Observation,
        metrics: &mut Vec<f32>,
    ) {
        scheme.demap(observation, metrics);
        if let Some(replacement) = &self.0 {
            (replacement.0)(scheme, observation, metrics);
        }
    }
}

impl fmt::Debug for FrameDemapper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_ref().map_or("built in", |_| "replaced"))
    }
}

impl PartialEq for FrameDemapper {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }
}
