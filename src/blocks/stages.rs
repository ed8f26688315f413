//! Functions in place of the receiver's own stages.

use std::sync::Arc;

use anyhow::Result;

use crate::modem::{Capture, Estimated, Spectra, Tracked};

pub(super) type Replacement<In, Out> = Option<Arc<dyn Fn(In) -> Result<Out> + Send + Sync>>;

/// Stages of your own for the nodes' receivers. An error from one ends its node.
///
/// [`Control::with_stages`](super::Control::with_stages) takes them for one node, and
/// [`Loopback::with_stages`](crate::flowgraphs::loopback::Loopback::with_stages) for all three.
#[derive(Clone, Default)]
#[must_use]
pub struct Stages {
    pub(super) demodulator: Replacement<Capture, Spectra>,
    pub(super) estimator: Replacement<Spectra, Estimated>,
    pub(super) tracker: Replacement<Estimated, Tracked>,
}

impl Stages {
    /// In place of the work of [`OfdmDemodulator`](super::OfdmDemodulator).
    pub fn demodulator(
        self,
        stage: impl Fn(Capture) -> Result<Spectra> + Send + Sync + 'static,
    ) -> Self {
        Self {
            demodulator: Some(Arc::new(stage)),
            ..self
        }
    }

    /// In place of the work of [`ChannelEstimator`](super::ChannelEstimator).
    pub fn estimator(
        self,
        stage: impl Fn(Spectra) -> Result<Estimated> + Send + Sync + 'static,
    ) -> Self {
        Self {
            estimator: Some(Arc::new(stage)),
            ..self
        }
    }

    /// In place of the work of [`Tracker`](super::Tracker). Frames that fail get their second try
    /// from the built-in one.
    pub fn tracker(
        self,
        stage: impl Fn(Estimated) -> Result<Tracked> + Send + Sync + 'static,
    ) -> Self {
        Self {
            tracker: Some(Arc::new(stage)),
            ..self
        }
    }
}
