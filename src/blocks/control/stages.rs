//! Functions in place of the receiver's own stages.

use std::sync::Arc;

use anyhow::Result;

use crate::modem::{Capture, Estimated, Observation, Spectra, Tracked};
use crate::phy::FrameDemapper;
use crate::scheme::Scheme;

pub(in crate::blocks) type Replacement<In, Out> =
    Option<Arc<dyn Fn(In) -> Result<Out> + Send + Sync>>;

/// Stages of your own for the nodes' receivers. An error from one ends its node. With two
/// antennas, the demodulator, the estimator and the tracker are called once for each.
///
/// [`Control::with_stages`](crate::blocks::Control::with_stages) takes them for one node, and
/// [`Loopback::with_stages`](crate::flowgraphs::loopback::Loopback::with_stages) for all three.
#[derive(Clone, Default)]
#[must_use]
pub struct Stages {
    pub(in crate::blocks) demodulator: Replacement<Capture, Spectra>,
    pub(in crate::blocks) estimator: Replacement<Spectra, Estimated>,
    pub(in crate::blocks) tracker: Replacement<Estimated, Tracked>,
    pub(in crate::blocks) demapper: FrameDemapper,
}

impl Stages {
    /// In place of the work of [`OfdmDemodulator`](crate::blocks::OfdmDemodulator).
    pub fn demodulator(
        self,
        stage: impl Fn(Capture) -> Result<Spectra> + Send + Sync + 'static,
    ) -> Self {
        Self {
            demodulator: Some(Arc::new(stage)),
            ..self
        }
    }

    /// In place of the work of [`ChannelEstimator`](crate::blocks::ChannelEstimator).
    pub fn estimator(
        self,
        stage: impl Fn(Spectra) -> Result<Estimated> + Send + Sync + 'static,
    ) -> Self {
        Self {
            estimator: Some(Arc::new(stage)),
            ..self
        }
    }

    /// In place of the work of [`Tracker`](crate::blocks::Tracker). Code-aided channel
    /// estimation starts from its gains, and fits the built-in channel model.
    pub fn tracker(
        self,
        stage: impl Fn(Estimated) -> Result<Tracked> + Send + Sync + 'static,
    ) -> Self {
        Self {
            tracker: Some(Arc::new(stage)),
            ..self
        }
    }

    /// In place of the work of [`Demapper`](crate::blocks::Demapper). `stage` gets a frame's scheme,
    /// its observation, and the soft values of [`Scheme::demap`] to overwrite.
    ///
    /// It is called wherever the receiver demaps: on each new frame, after code-aided channel
    /// estimation, on each user that SIC separates, and after HARQ combining. A scheme's decoder may
    /// also read the observation itself, as `auto` and `iterative` do on a collision.
    pub fn demapper(
        self,
        stage: impl Fn(&dyn Scheme, &Observation, &mut [f32]) + Send + Sync + 'static,
    ) -> Self {
        Self {
            demapper: FrameDemapper::replaced_by(stage),
            ..self
        }
    }
}
