//! PNC with one binary LDPC code, as bit-interleaved coded modulation: each bit of a label belongs
//! to a codeword of its own, which is called a *plane*.
//!
//! A message is its planes' messages one after another. The XOR of two codewords is a codeword, so
//! the relay can decode the XOR of the users' planes, alone or together with the planes themselves.
//!
//! `encoder` turns a message into labels, through `puncturing` and `interleaver`. `format` demaps
//! an observation into the metrics of a decoding method. `decoder` runs the methods on one frame,
//! with `turbo` for iterative detection and decoding, and `batching` runs many frames at once for
//! the simulator. `soft_symbols` serves code-aided channel estimation.

mod batching;
mod decoder;
mod encoder;
mod format;
mod interleaver;
mod parameters;
mod puncturing;
mod soft_symbols;
#[cfg(test)]
mod tests;
mod turbo;

use super::interface::Simulation;
use super::{FrameDecoder, Scheme, SoftFormat};
use crate::modem::{Constellation, Observation};
use crate::units::{Station, User};
use decoder::LdpcDecoder;
pub(crate) use format::Ldpc;
use format::Method;
pub(crate) use parameters::LdpcParameters;

impl Scheme for Ldpc {
    fn symbols(&self, _from: Station) -> usize {
        self.code().sent_bits()
    }

    fn message_bits(&self, from: Station) -> usize {
        self.sender(from).planes * self.code().message_bits()
    }

    fn constellation(&self, from: Station) -> &Constellation {
        self.sender(from).labelling().constellation
    }

    fn encode(&self, from: Station, message: &[u8], labels: &mut Vec<u8>) {
        assert_eq!(message.len(), self.message_bits(from), "bits from {from}");
        self.sender(from)
            .encode(message, std::slice::from_mut(labels));
    }

    fn demap(&self, observation: &Observation, metrics: &mut Vec<f32>) {
        let Some(max_log) = self.max_log_demapper(observation) else {
            return self.demap_for(self.first_method(observation), observation, metrics);
        };
        max_log.xor_llrs(metrics);
        self.deinterleave(metrics);
    }

    fn soft_format(&self, observation: &Observation) -> Option<SoftFormat> {
        Some(match self.first_method(observation) {
            Method::Xor => SoftFormat::llrs_of(observation),
            Method::Separate | Method::Iterative => SoftFormat::BitLlrs,
            Method::Joint => SoftFormat::Likelihoods,
        })
    }

    fn convert_soft_values(&self, observation: &Observation, values: &mut [f32]) {
        if let Some(format) = self.soft_format(observation) {
            format.descramble(
                observation,
                |station| self.sender(station).labelling(),
                values,
            );
            self.deinterleave(values);
        }
    }

    fn decoder(&self) -> Box<dyn FrameDecoder> {
        Box::new(LdpcDecoder::new(self.clone()))
    }

    fn simulation(&self) -> &dyn Simulation {
        self
    }
}

/// A code encodes the eight bits of a byte side by side.
impl Simulation for Ldpc {
    fn codewords(&self) -> usize {
        self.relay.planes
    }

    fn frames_together(&self, user: User) -> usize {
        u8::BITS as usize / self.sender(Station::User(user)).planes
    }

    fn encode_together(
        &self,
        _scheme: &dyn Scheme,
        user: User,
        messages: &[Vec<u8>],
        labels: &mut [Vec<u8>],
    ) {
        self.sender(Station::User(user))
            .encode(&messages.concat(), labels);
    }
}
