//! Rate-compatible PNC with a punctured repeat-accumulate code, after You, Xie, Chen and Lin.
//!
//! Each bit of a label belongs to a codeword of its own, and a message is those planes' messages
//! one after another.

mod decoder;
mod format;
mod layout;
mod parameters;
#[cfg(test)]
mod tests;

use super::interface::Simulation;
use super::{FrameDecoder, Scheme, SoftFormat};
use crate::bits;
use crate::modem::{Constellation, Observation};
use crate::units::{PerUser, Station, User};
use decoder::RaDecoder;
use format::Method;
pub(super) use format::Ra;
pub(super) use parameters::RaParameters;
pub use parameters::{Interleaver, PunctureAt};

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

    fn soft_format(&self, observation: &Observation) -> Option<SoftFormat> {
        match self.methods(observation).0 {
            Method::Xor => Some(SoftFormat::llrs_of(observation)),
            Method::Separate => Some(SoftFormat::BitLlrs),
            Method::Joint => (!self.parameters.arithmetic_sum).then_some(SoftFormat::Likelihoods),
        }
    }

    fn convert_soft_values(&self, observation: &Observation, values: &mut [f32]) {
        if let Some(format) = self.soft_format(observation) {
            format.descramble(observation, |station| self.labelling(station), values);
        }
    }

    fn decoder(&self) -> Box<dyn FrameDecoder> {
        Box::new(RaDecoder::new(self.clone()))
    }

    fn simulation(&self) -> &dyn Simulation {
        self
    }
}

impl Simulation for Ra {
    fn codewords(&self) -> usize {
        self.planes()
    }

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
