//! PNC on a lattice: an LDPC code over Z_q, with one digit on each axis of square QAM.
//!
//! Aligned users add up level by level. Modulo q, that sum is a word of the same code, which the
//! relay decodes as if one user had sent it. Each user then subtracts its own message.
//!
//! `format` turns a message into digits, `check` appends a checksum, and the code's encoder does
//! the rest. `decoder` decodes the lattice demapper's likelihoods, and verifies the checksum.

mod check;
mod decoder;
mod format;
#[cfg(test)]
mod tests;

use super::interface::Simulation;
use super::{FrameDecoder, Scheme, SoftFormat};
use crate::code::Modulus;
use crate::decode::Algorithm;
use crate::modem::demap::lattice::{self, MismatchHandling};
use crate::modem::{Constellation, Observation};
use crate::units::{PerUser, Station, User};
use decoder::SumDecoder;
pub(super) use format::Modular;

impl Scheme for Modular {
    fn symbols(&self, _from: Station) -> usize {
        self.code.length() / 2
    }

    fn message_bits(&self, _from: Station) -> usize {
        self.content_digits() * self.code.modulus().bits()
    }

    fn constellation(&self, _from: Station) -> &Constellation {
        &self.constellation
    }

    fn encode(&self, from: Station, message: &[u8], labels: &mut Vec<u8>) {
        assert_eq!(message.len(), self.message_bits(from), "bits from {from}");
        let mut word = self.content(from, message);
        if let Some(check) = &self.check {
            word.extend(check.of(from, &word));
        }
        self.code.complete(&mut word);
        labels.clear();
        labels.extend(lattice::labels(self.code.modulus(), &word));
    }

    fn demap(&self, observation: &Observation, metrics: &mut Vec<f32>) {
        let misfit = match self.algorithm {
            Algorithm::Auto => MismatchHandling::AsNoise,
            Algorithm::SumProduct | Algorithm::MinSum => MismatchHandling::Exact,
        };
        self.likelihoods(observation, misfit, metrics);
    }

    fn soft_format(&self, _observation: &Observation) -> Option<SoftFormat> {
        Some(SoftFormat::DigitLikelihoods)
    }

    fn decoder(&self) -> Box<dyn FrameDecoder> {
        Box::new(SumDecoder::new(self.clone()))
    }

    fn combines_by_xor(&self) -> bool {
        false
    }

    fn combine(&self, messages: PerUser<Option<&[u8]>>) -> Vec<u8> {
        let [a, b] = User::BOTH.map(|user| self.contribution(user, messages[user]));
        self.digits_to_bits(a.into_iter().zip(b).map(|(a, b)| a + b))
    }

    fn recover(&self, user: User, own: Option<&[u8]>, combination: &[u8]) -> Vec<u8> {
        let digits = self
            .bits_to_digits(combination)
            .into_iter()
            .zip(self.contribution(user, own));
        self.message(
            Station::User(user.other()),
            digits.map(|(sum, own)| sum.wrapping_sub(own)),
        )
    }

    fn simulation(&self) -> &dyn Simulation {
        self
    }
}

impl Simulation for Modular {
    fn modulus(&self) -> Option<Modulus> {
        Some(self.code.modulus())
    }
}
