//! How messages become digits, and how the digits lie in a frame.

use std::sync::Arc;

use num_complex::Complex32;

use super::check::Check;
use super::coefficients::Coefficients;
use super::matrix::{Digits, Matrix};
use super::radix::Radix;
use crate::code::{Field, RingCode, Trellis};
use crate::modem::Constellation;
use crate::scheme::{Purpose, RelayStrategy, adapter};
use crate::simd::LANES;
use crate::units::{PerUser, Station, User};

#[derive(Clone, Copy, Debug)]
pub(crate) struct RingParameters {
    pub(crate) field: Field,
    pub(crate) message_bits: usize,
    pub(crate) coefficients: Coefficients,
    pub(crate) decoder: RelayStrategy,
    /// Whether each user XORs a known sequence onto its message. The points differ in energy, so
    /// a file of zeros would otherwise be sent louder.
    pub(crate) adapters: bool,
    pub(crate) purpose: Purpose,
}

#[derive(Clone)]
pub(crate) struct Ring {
    pub(super) parameters: RingParameters,
    /// `None` without a code: then both axes of a symbol carry the message.
    pub(super) trellis: Option<Arc<Trellis>>,
    pub(super) radix: Radix,
    /// Digits in a user's message.
    pub(super) digits: usize,
    /// `None` in the simulator.
    pub(super) check: Option<Arc<Check>>,
    pub(super) constellation: Constellation,
}

/// Digits in a header.
const HEADER: usize = 2;

pub(super) fn header(user: User) -> [u8; HEADER] {
    match user {
        User::A => [1, 0],
        User::B => [0, 1],
    }
}

/// Digits in the relay's message for one symbol, if it combines by matrices.
const MATRIX_RECORD: usize = 6;

/// One symbol of the relay's message: the combination's two digits, then the matrix by rows.
pub(super) fn matrix_record(combination: Digits, matrix: Matrix) -> impl Iterator<Item = u8> {
    [combination, matrix.0[0], matrix.0[1]]
        .into_iter()
        .flatten()
}

/// Reads back the [`matrix_record`]s of a relay's message.
pub(super) fn matrix_records(content: &[u8]) -> impl Iterator<Item = (Digits, Matrix)> {
    let records = content.as_chunks::<MATRIX_RECORD>().0.iter();
    records.map(|&[re, im, a, b, c, d]| ([re, im], Matrix([[a, b], [c, d]])))
}

/// The digits of an uncoded frame, two in each symbol. An odd last digit is sent beside a zero.
pub(super) fn symbols_of(digits: &[u8]) -> impl Iterator<Item = Digits> {
    (digits.chunks(2)).map(|pair| [pair[0], pair.get(1).copied().unwrap_or(0)])
}

/// The most message bits that this many digits hold.
pub(crate) fn bits_in(field: Field, digits: usize) -> usize {
    Radix::new(field).bits_in(digits)
}

impl Ring {
    pub(crate) fn new(parameters: RingParameters, code: Option<&RingCode>) -> Self {
        let (field, radix) = (parameters.field, Radix::new(parameters.field));
        let (q, digits) = (field.size(), radix.digits_for(parameters.message_bits));
        // Equation 2 of the paper.
        let level = |digit: usize| digit as f32 - (q - 1) as f32 / 2.0;
        let points = (0..q * q).map(|label| Complex32::new(level(label % q), level(label / q)));
        Self {
            parameters,
            trellis: code.map(|code| Arc::new(Trellis::new(code))),
            radix,
            digits,
            check: (parameters.purpose == Purpose::Air)
                .then(|| Arc::new(Check::new(field, HEADER + digits))),
            constellation: Constellation::new(points),
        }
    }

    /// About what a decoder needs for a collision.
    pub(crate) fn decoder_bytes(&self) -> usize {
        let states = self.trellis.as_ref().map_or(0, |trellis| trellis.states());
        let vectors = states.pow(2) + self.field().size().pow(4);
        self.steps(Station::User(User::A)) * vectors * LANES * size_of::<f32>()
    }

    pub(super) fn field(&self) -> Field {
        self.parameters.field
    }

    /// How many separately terminated trellis blocks a frame holds.
    pub(super) fn blocks(&self) -> usize {
        if self.check.is_some() { LANES } else { 1 }
    }

    pub(super) fn digits_per_step(&self) -> usize {
        if self.trellis.is_some() { 1 } else { 2 }
    }

    /// Digits of a frame without its check: any header, the message, and any side information.
    pub(super) fn content_digits(&self, from: Station) -> usize {
        match (&self.check, from) {
            (Some(_), _) => HEADER + self.digits,
            (None, Station::User(_)) => self.digits,
            (None, _) if self.combines_by_matrix() => MATRIX_RECORD * self.digits.div_ceil(2),
            (None, Station::Relay | Station::Destination) => 2 * self.digits,
        }
    }

    /// Digits of a frame with its check.
    pub(super) fn word_digits(&self, from: Station) -> usize {
        self.content_digits(from) + self.check.as_ref().map_or(0, |check| check.digits())
    }

    /// Symbols in a block, before its tail.
    pub(super) fn message_steps(&self, from: Station) -> usize {
        (self.word_digits(from)).div_ceil(self.blocks() * self.digits_per_step())
    }

    pub(super) fn steps(&self, from: Station) -> usize {
        self.message_steps(from) + self.trellis.as_ref().map_or(0, |trellis| trellis.tail())
    }

    fn adapted(&self, user: User, mut bits: Vec<u8>) -> Vec<u8> {
        if self.parameters.adapters {
            let flips = adapter::flips(Station::User(user), 1);
            (bits.iter_mut().zip(flips)).for_each(|(bit, flip)| *bit ^= flip);
        }
        bits
    }

    /// What a user puts into a combination: zeros, if it is absent.
    pub(super) fn contribution(&self, user: User, message: Option<&[u8]>) -> Vec<u8> {
        let Some(message) = message else {
            return vec![0; self.content_digits(Station::User(user))];
        };
        let header = self.check.iter().flat_map(|_| header(user));
        header
            .chain(self.radix.pack(&self.adapted(user, message.to_vec())))
            .collect()
    }

    pub(super) fn message_of(&self, from: Station, content: &[u8]) -> Vec<u8> {
        let Station::User(user) = from else {
            return self.radix.spell(content);
        };
        let digits = &content[content.len() - self.digits..];
        self.adapted(
            user,
            self.radix.unpack(digits, self.parameters.message_bits),
        )
    }

    fn is_complete(&self) -> bool {
        self.parameters.coefficients == Coefficients::Complete
    }

    pub(super) fn combines_by_matrix(&self) -> bool {
        self.parameters.coefficients == Coefficients::Matrix
    }

    /// The coefficients of one digit in the simulator, from the side information that follows it.
    pub(super) fn coefficients_of(&self, side_information: u8) -> PerUser<u8> {
        let b = if self.is_complete() {
            1
        } else {
            side_information
        };
        PerUser { a: 1, b }
    }

    /// The digit `a + β b` in the simulator, then β, or `b` after complete decoding.
    pub(super) fn with_side_information(&self, a: u8, b: u8, beta: u8) -> [u8; 2] {
        let side_information = if self.is_complete() { b } else { beta };
        [self.field().add_scaled(a, beta, b), side_information]
    }

    /// Digits that count for errors at each place of the message: the pair, or the combination.
    pub(super) fn counted_digits(&self) -> usize {
        1 + usize::from(self.is_complete())
    }
}
