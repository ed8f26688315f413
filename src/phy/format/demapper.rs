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
pub(crate) struct FrameDemapper {
    /// The wrapper keeps `Demapped`, which is public, unwind safe.
    replacement: Option<Arc<AssertUnwindSafe<Box<Replacement>>>>,
    /// Whether a frame is demapped only when its decoder comes to it.
    pub(in crate::phy) is_lazy: bool,
}

impl FrameDemapper {
    pub(crate) fn replaced_by(
        demap: impl Fn(&dyn Scheme, &Observation, &mut [f32]) + Send + Sync + 'static,
    ) -> Self {
        Self {
            replacement: Some(Arc::new(AssertUnwindSafe(Box::new(demap)))),
            is_lazy: false,
        }
    }

    /// The same for frames that only our own decoders read. The soft values are then still in the
    /// cache when they are decoded, and those that SIC makes needless are never computed.
    pub(crate) fn lazy(self) -> Self {
        Self {
            is_lazy: true,
            ..self
        }
    }

    pub(in crate::phy) fn is_built_in(&self) -> bool {
        self.replacement.is_none()
    }

    /// A replacement overwrites the scheme's own values, so it cannot give the decoder too few.
    pub(in crate::phy) fn demap(
        &self,
        scheme: &dyn Scheme,
        observation: &Observation,
        metrics: &mut Vec<f32>,
    ) {
        scheme.demap(observation, metrics);
        if let Some(replacement) = &self.replacement {
            (replacement.0)(scheme, observation, metrics);
        }
    }
}

impl fmt::Debug for FrameDemapper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.replacement.as_ref().map_or("built in", |_| "replaced"))
    }
}

impl PartialEq for FrameDemapper {
    fn eq(&self, other: &Self) -> bool {
        self.replacement.as_ref().map(Arc::as_ptr) == other.replacement.as_ref().map(Arc::as_ptr)
            && self.is_lazy == other.is_lazy
    }
}
