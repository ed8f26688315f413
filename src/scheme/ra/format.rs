//! How codewords lie in a frame's planes, and the metrics that each method takes of them.

use std::sync::Arc;

use super::layout::Layout;
use super::parameters::{Interleaver, RaParameters};
use crate::modem::demap::{Demapper, Labelling};
use crate::modem::{Constellation, Gains, Observation};
use crate::scheme::RelayStrategy;
use crate::scheme::adapter::Adapters;

#[derive(Clone)]
pub(crate) struct Ra {
    pub(super) parameters: RaParameters,
    pub(super) layout: Arc<Layout>,
    pub(super) constellation: Constellation,
    pub(super) adapters: Arc<Adapters>,
}

/// One attempt at a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// A binary decoder on each plane of the XOR, or of the only sender.
    Xor,
    /// A binary decoder on each plane of each user.
    Separate,
    /// One decoder over pairs of labels.
    Joint,
}

impl Ra {
    pub(crate) fn new(parameters: RaParameters) -> Self {
        let layout = Layout::fixed(&parameters);
        let adapted = usize::from(parameters.adapters) * layout.columns.len();
        Self {
            adapters: Arc::new(Adapters::new(parameters.modulation.bits(), adapted)),
            constellation: parameters.modulation.constellation(),
            layout: Arc::new(layout),
            parameters,
        }
    }

    /// Whether a frame that arrives with no noise at all can be decoded.
    pub(crate) fn is_decodable(&self) -> bool {
        self.layout.code.is_decodable_from(&self.layout.columns)
    }

    pub(super) fn of_frame(&self, frame: u64) -> Option<Self> {
        (self.parameters.interleaver == Interleaver::Fresh).then(|| Self {
            layout: Arc::new(Layout::fresh(&self.parameters, frame)),
            ..self.clone()
        })
    }

    pub(super) fn planes(&self) -> usize {
        self.parameters.modulation.bits()
    }

    /// The columns of which the observation has a symbol.
    pub(super) fn observed(&self, observation: &Observation) -> &[u32] {
        let columns = &self.layout.columns;
        &columns[..observation.received.len().min(columns.len())]
    }

    /// The method that [`Scheme::demap`] prepares for, and the one to try if that fails.
    pub(super) fn methods(&self, observation: &Observation) -> (Method, Option<Method>) {
        match (&observation.gains, self.parameters.decoder) {
            (Gains::Single(..), _) | (_, RelayStrategy::Xor) => (Method::Xor, None),
            (_, RelayStrategy::Auto) => (Method::Xor, Some(Method::Joint)),
            (_, RelayStrategy::Separate) => (Method::Separate, None),
            (_, RelayStrategy::Joint) => (Method::Joint, None),
        }
    }

    pub(super) fn demap_for(
        &self,
        method: Method,
        observation: &Observation,
        metrics: &mut Vec<f32>,
    ) {
        let labelling = |station| Labelling {
            constellation: &self.constellation,
            flips: self.adapters.of(station),
        };
        let demapper = Demapper::new(observation, self.observed(observation).len(), labelling);
        match method {
            Method::Xor => demapper.xor_llrs(metrics),
            Method::Separate => demapper.bit_llrs(metrics),
            Method::Joint => demapper.likelihoods(metrics),
        }
    }
}
