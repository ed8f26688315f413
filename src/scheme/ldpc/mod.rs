//! PNC with one binary LDPC code: each bit of a label belongs to a codeword of its own.
//!
//! A message is its planes' messages one after another. The XOR of two codewords is a codeword, so
//! the relay can decode the XOR of the users' planes, alone or together with the planes themselves.

mod decoder;
mod format;
mod interleaver;
mod lanes;
mod parameters;
mod sender;
#[cfg(test)]
mod tests;

use super::{FrameDecoder, Scheme};
use crate::modem::{Constellation, Observation};
use crate::units::Station;
use decoder::LdpcDecoder;
pub(crate) use format::Ldpc;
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
        self.sender(from).encode(self.code(), message, labels);
    }

    fn demap(&self, observation: &Observation, metrics: &mut Vec<f32>) {
        self.demap_for(self.first_method(observation), observation, metrics);
    }

    fn decoder(&self) -> Box<dyn FrameDecoder> {
        Box::new(LdpcDecoder::new(self.clone()))
    }
}
