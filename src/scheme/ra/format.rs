//! How codewords lie in a frame's planes, and the metrics that each method takes of them.

use std::sync::Arc;

use super::layout::Layout;
use super::parameters::{Interleaver, RaParameters};
use crate::modem::demap::{Demapper, Labelling};
use crate::modem::{Constellation, Gains, Observation};
use crate::scheme::RelayStrategy;
use crate::scheme::adapter::Adapters;
use crate::units::Station;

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
        let layout = match parameters.code_seed {
            Some(seed) => Layout::random(&parameters, seed),
            None => Layout::fixed(&parameters),
        };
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

    /// The scheme with this frame's own code, if each frame has one.
    pub(super) fn of_frame(&self, frame: u64) -> Option<Self> {
        (self.parameters.interleaver == Interleaver::Fresh).then(|| Self {
            layout: Arc::new(Layout::random(&self.parameters, frame)),
            ..self.clone()
        })
    }

    /// Bits in a label, each of which belongs to a codeword of its own.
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

    pub(super) fn labelling(&self, station: Station) -> Labelling<'_> {
        Labelling {
            constellation: &self.constellation,
            flips: self.adapters.of(station),
        }
    }

    pub(super) fn demap_for(
        &self,
        method: Method,
        observation: &Observation,
        metrics: &mut Vec<f32>,
    ) {
        let labelling = |station| self.labelling(station);
        let demapper = Demapper::new(observation, self.observed(observation).len(), labelling);
        match method {
            Method::Xor => demapper.xor_llrs(metrics),
            Method::Separate => demapper.bit_llrs(metrics),
            Method::Joint => demapper.likelihoods(metrics),
        }
        if method == Method::Joint && self.parameters.arithmetic_sum {
            merge_equal_sums(metrics, self.planes());
        }
    }
}

/// Turns the likelihoods of pairs of bits (a, b) into those of their arithmetic sum, as in
/// equation 9 of You et al.: p(y | sum 1) = (p(y | 0, 1) + p(y | 1, 0)) / 2.
///
/// `likelihoods` has a row of symbols for each state. A state holds A's label, and B's above it.
fn merge_equal_sums(likelihoods: &mut [f32], planes: usize) {
    let states = 1 << (2 * planes);
    let symbols = likelihoods.len() / states;
    for plane in 0..planes {
        let (a, b) = (1 << plane, 1 << (planes + plane));
        for state in (0..states).filter(|state| state & (a | b) == a) {
            for symbol in 0..symbols {
                let [own, swapped] = [state, state ^ a ^ b].map(|state| state * symbols + symbol);
                likelihoods[own] = likelihoods[own].midpoint(likelihoods[swapped]);
                likelihoods[swapped] = likelihoods[own];
            }
        }
    }
}
