//! How messages become digits (symbols of Z_q), and digits become messages.

use std::sync::Arc;

use super::check::Checksum;
use crate::code::ModularCode;
use crate::decode::Algorithm;
use crate::modem::demap::lattice::{self, MismatchHandling};
use crate::modem::{Constellation, Observation};
use crate::scheme::Purpose;
use crate::scheme::adapter::Adapters;
use crate::simd::Backend;
use crate::units::{Station, User};

#[derive(Clone)]
pub(crate) struct Modular {
    pub(super) code: Arc<ModularCode>,
    pub(super) algorithm: Algorithm,
    pub(super) iterations: u32,
    /// `None` in the simulator, which knows what was sent.
    pub(super) check: Option<Arc<Checksum>>,
    /// Scrambling sequences. The points differ in energy, so without them a file of zeros would be
    /// sent at a higher power.
    adapters: Adapters,
    pub(super) constellation: Constellation,
}

impl Modular {
    pub(crate) fn new(
        code: Arc<ModularCode>,
        algorithm: Algorithm,
        iterations: u32,
        purpose: Purpose,
    ) -> Self {
        let (modulus, digits) = (code.modulus(), code.message_digits());
        Self {
            algorithm,
            iterations,
            check: (purpose == Purpose::Air).then(|| Arc::new(Checksum::new(modulus, digits))),
            adapters: Adapters::new(modulus.bits(), digits),
            constellation: lattice::constellation(modulus),
            code,
        }
    }

    pub(super) fn likelihoods(
        &self,
        observation: &Observation,
        misfit: MismatchHandling,
        planes: &mut Vec<f32>,
    ) {
        let (modulus, cells) = (self.code.modulus(), self.code.length() / 2);
        lattice::likelihoods(Backend::best(), modulus, observation, cells, misfit, planes);
    }

    /// The number of digits that carry the message, without the checksum.
    pub(super) fn content_digits(&self) -> usize {
        self.code.message_digits() - self.check.as_ref().map_or(0, |_| Checksum::DIGITS)
    }

    /// Digits from bits. Bit `p` of every digit comes before bit `p + 1` of any.
    pub(super) fn bits_to_digits(&self, bits: &[u8]) -> Vec<u8> {
        crate::bits::stack(bits, self.content_digits())
    }

    /// The inverse of [`Self::bits_to_digits`]. It also reduces the digits modulo q.
    pub(super) fn digits_to_bits(&self, digits: impl Iterator<Item = u8>) -> Vec<u8> {
        let (digits, mut bits): (Vec<_>, _) = (digits.collect(), Vec::new());
        for plane in 0..self.code.modulus().bits() {
            bits.extend(digits.iter().map(|digit| digit >> plane & 1));
        }
        bits
    }

    /// The scrambled digits that a station sends for a message.
    pub(super) fn content(&self, from: Station, message: &[u8]) -> Vec<u8> {
        let digits = self
            .bits_to_digits(message)
            .into_iter()
            .zip(self.adapters.of(from));
        digits.map(|(digit, flip)| digit ^ flip).collect()
    }

    /// The inverse of [`Self::content`].
    pub(super) fn message(&self, from: Station, content: impl Iterator<Item = u8>) -> Vec<u8> {
        self.digits_to_bits(
            content
                .zip(self.adapters.of(from))
                .map(|(digit, flip)| digit ^ flip),
        )
    }

    /// What a user puts into a sum: zeros, if it is absent.
    pub(super) fn contribution(&self, user: User, message: Option<&[u8]>) -> Vec<u8> {
        message.map_or_else(
            || vec![0; self.content_digits()],
            |message| self.content(Station::User(user), message),
        )
    }
}
