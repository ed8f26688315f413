//! Rate-compatible PNC with a punctured repeat-accumulate code, after You, Xie, Chen and Lin.
//!
//! Each bit of a label belongs to a codeword of its own, and a message is those planes' messages
//! one after another.

mod decoder;
mod layout;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::adapter::Adapters;
use super::simulation::Simulation;
use super::{FrameDecoder, RelayStrategy, Scheme};
use crate::bits;
use crate::code::Puncture;
use crate::decode::Effort;
use crate::modem::demap::{Demapper, Labelling};
use crate::modem::{Constellation, Gains, Modulation, Observation};
use crate::units::{PerUser, Station, User};
use decoder::RaDecoder;
use layout::Layout;

/// Who leaves symbols out of a repeat-accumulate frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PunctureAt {
    /// The relay does without some symbols, so both users skip those
    Relay,
    /// Each user skips symbols of its own choice
    Both,
    /// A skips twice as many, and B none
    A,
    /// B skips twice as many, and A none
    B,
}

/// Where a repeat-accumulate frame's interleaver and puncturing pattern come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Interleaver {
    /// The spread interleaver that is used on the air
    Fixed,
    /// A random one for each frame, which gives the mean over all codes
    Fresh,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct RaParameters {
    pub(super) modulation: Modulation,
    /// Message bits in one codeword.
    pub(super) plane_bits: usize,
    pub(super) repeat: usize,
    /// Symbols that a user sends, as a mean over the two.
    pub(super) sent: usize,
    pub(super) shortest_frame: Option<usize>,
    pub(super) puncture: Puncture,
    pub(super) puncture_at: PunctureAt,
    pub(super) interleaver: Interleaver,
    pub(super) decoder: RelayStrategy,
    pub(super) effort: Effort,
    pub(super) adapters: bool,
}

#[derive(Clone)]
pub(super) struct Ra {
    parameters: RaParameters,
    layout: Arc<Layout>,
    constellation: Constellation,
    adapters: Arc<Adapters>,
}

/// One attempt at a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Method {
    /// A binary decoder on each plane of the XOR, or of the only sender.
    Xor,
    /// A binary decoder on each plane of each user.
    Separate,
    /// One decoder over pairs of labels.
    Joint,
}

impl Ra {
    pub(super) fn new(parameters: RaParameters) -> Self {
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
    pub(super) fn is_decodable(&self) -> bool {
        self.layout.code.is_decodable_from(&self.layout.columns)
    }

    fn of_frame(&self, frame: u64) -> Option<Self> {
        (self.parameters.interleaver == Interleaver::Fresh).then(|| Self {
            layout: Arc::new(Layout::fresh(&self.parameters, frame)),
            ..self.clone()
        })
    }

    fn planes(&self) -> usize {
        self.parameters.modulation.bits()
    }

    /// The columns of which the observation has a symbol.
    fn observed(&self, observation: &Observation) -> &[u32] {
        let columns = &self.layout.columns;
        &columns[..observation.received.len().min(columns.len())]
    }

    /// The method that [`Scheme::demap`] prepares for, and the one to try if that fails.
    fn methods(&self, observation: &Observation) -> (Method, Option<Method>) {
        match (&observation.gains, self.parameters.decoder) {
            (Gains::Single(..), _) | (_, RelayStrategy::Xor) => (Method::Xor, None),
            (_, RelayStrategy::Auto) => (Method::Xor, Some(Method::Joint)),
            (_, RelayStrategy::Separate) => (Method::Separate, None),
            (_, RelayStrategy::Joint) => (Method::Joint, None),
        }
    }

    fn demap_for(&self, method: Method, observation: &Observation, metrics: &mut Vec<f32>) {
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

impl Scheme for Ra {
    fn symbols(&self, _from: Station) -> usize {
        self.layout.columns.len()
    }

    fn shortest_frame(&self) -> Option<usize> {
        self.parameters.shortest_frame
    }

    fn message_bits(&self, _from: Station) -> usize {
        self.planes() * self.parameters.plane_bits
    }

    fn constellation(&self, _from: Station) -> &Constellation {
        &self.constellation
    }

    fn encode(&self, from: Station, message: &[u8], labels: &mut Vec<u8>) {
        assert_eq!(message.len(), self.message_bits(from), "bits from {from}");
        let stacked = bits::stack(message, self.parameters.plane_bits);
        let word = self.layout.code.encode(&stacked);
        labels.clear();
        labels.extend((self.layout.columns.iter()).map(|&column| word[column as usize]));
        (labels.iter_mut().zip(self.adapters.of(from))).for_each(|(label, flip)| *label ^= flip);
    }

    fn demap(&self, observation: &Observation, metrics: &mut Vec<f32>) {
        self.demap_for(self.methods(observation).0, observation, metrics);
    }

    fn decoder(&self) -> Box<dyn FrameDecoder> {
        Box::new(RaDecoder::new(self.clone()))
    }

    fn simulation(&self) -> &dyn Simulation {
        self
    }
}

impl Simulation for Ra {
    fn drawn(&self, frame: u64) -> Option<Box<dyn Scheme>> {
        Some(Box::new(self.of_frame(frame)?))
    }

    fn skipped(&self, user: User) -> &[u32] {
        &self.layout.skipped[user]
    }

    fn has_limit(&self) -> bool {
        self.layout.skipped == PerUser::default()
    }
}
