//! Linear PNC over Z_q with ring-TCM codes, after Sun, Chen and Yuan.
//!
//! A user's message is packed into digits, and the relay decodes `α a + β b`. A frame's *content*
//! takes one of two forms:
//!
//! - On the air it is the two coefficients, then the digits, and a check follows it. A sends
//!   (1, 0) and B (0, 1), so any combination names itself. The word is dealt round 16 blocks that
//!   end on their own: that interleaves it, and fills the decoder's lanes.
//! - In the simulator, as in the paper, a user's frame is one block of digits with no check, and
//!   each digit has its own coefficients. The relay follows each with a *note*: β, or B's digit
//!   if it decoded both messages.

mod check;
mod coefficients;
mod decoder;
mod demap;
mod radix;
mod receiver;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use num_complex::Complex32;

use super::simulation::{Counted, Errors, Simulation};
use super::{FrameDecoder, Purpose, RelayStrategy, Scheme, adapter};
use crate::code::{Field, RingCode, Trellis};
use crate::modem::{Constellation, Observation};
use crate::simd::LANES;
use crate::units::{PerUser, Station, User};
use check::Check;
pub use coefficients::Coefficients;
use decoder::RingDecoder;
use radix::Radix;

#[derive(Clone, Copy, Debug)]
pub(super) struct RingParameters {
    pub(super) field: Field,
    pub(super) message_bits: usize,
    pub(super) coefficients: Coefficients,
    pub(super) decoder: RelayStrategy,
    /// Whether each user XORs a known sequence onto its message. The points differ in energy, so
    /// a file of zeros would otherwise be sent louder.
    pub(super) adapters: bool,
    pub(super) purpose: Purpose,
}

#[derive(Clone)]
pub(super) struct Ring {
    parameters: RingParameters,
    /// `None` without a code: then both axes of a symbol carry the message.
    trellis: Option<Arc<Trellis>>,
    radix: Radix,
    /// Those of a user's message.
    digits: usize,
    /// `None` in the simulator.
    check: Option<Arc<Check>>,
    constellation: Constellation,
}

/// Digits in a header.
const HEADER: usize = 2;

fn header(user: User) -> [u8; HEADER] {
    match user {
        User::A => [1, 0],
        User::B => [0, 1],
    }
}

/// The most message bits that this many digits hold.
pub(super) fn bits_in(field: Field, digits: usize) -> usize {
    Radix::new(field).bits_in(digits)
}

impl Ring {
    pub(super) fn new(parameters: RingParameters, code: Option<&RingCode>) -> Self {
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
    pub(super) fn decoder_bytes(&self) -> usize {
        let states = self.trellis.as_ref().map_or(0, |trellis| trellis.states());
        let vectors = states.pow(2) + self.field().size().pow(4);
        self.steps(Station::User(User::A)) * vectors * LANES * size_of::<f32>()
    }

    fn field(&self) -> Field {
        self.parameters.field
    }

    fn blocks(&self) -> usize {
        if self.check.is_some() { LANES } else { 1 }
    }

    fn digits_per_step(&self) -> usize {
        if self.trellis.is_some() { 1 } else { 2 }
    }

    fn content_digits(&self, from: Station) -> usize {
        match (&self.check, from) {
            (Some(_), _) => HEADER + self.digits,
            (None, Station::User(_)) => self.digits,
            (None, Station::Relay | Station::Destination) => 2 * self.digits,
        }
    }

    fn word_digits(&self, from: Station) -> usize {
        self.content_digits(from) + self.check.as_ref().map_or(0, |check| check.digits())
    }

    /// Symbols in a block, before its tail.
    fn message_steps(&self, from: Station) -> usize {
        (self.word_digits(from)).div_ceil(self.blocks() * self.digits_per_step())
    }

    fn steps(&self, from: Station) -> usize {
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
    fn contribution(&self, user: User, message: Option<&[u8]>) -> Vec<u8> {
        let Some(message) = message else {
            return vec![0; self.content_digits(Station::User(user))];
        };
        let header = self.check.iter().flat_map(|_| header(user));
        header
            .chain(self.radix.pack(&self.adapted(user, message.to_vec())))
            .collect()
    }

    fn message_of(&self, from: Station, content: &[u8]) -> Vec<u8> {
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

    /// The coefficients of one digit in the simulator.
    fn noted(&self, note: u8) -> PerUser<u8> {
        let b = if self.is_complete() { 1 } else { note };
        PerUser { a: 1, b }
    }

    /// A digit of a combination in the simulator, and its note.
    fn annotated(&self, a: u8, b: u8, beta: u8) -> [u8; 2] {
        let note = if self.is_complete() { b } else { beta };
        [self.field().add_scaled(a, beta, b), note]
    }

    /// Digits that count for errors at each place of the message: the pair, or the combination.
    fn counted_digits(&self) -> usize {
        1 + usize::from(self.is_complete())
    }
}

impl Scheme for Ring {
    fn symbols(&self, from: Station) -> usize {
        self.blocks() * self.steps(from)
    }

    fn message_bits(&self, from: Station) -> usize {
        match from {
            Station::User(_) => self.parameters.message_bits,
            Station::Relay | Station::Destination => {
                self.content_digits(from) * self.field().width()
            }
        }
    }

    fn constellation(&self, _from: Station) -> &Constellation {
        &self.constellation
    }

    fn encode(&self, from: Station, message: &[u8], labels: &mut Vec<u8>) {
        assert_eq!(message.len(), self.message_bits(from), "bits from {from}");
        let mut word = match from {
            Station::User(user) => self.contribution(user, Some(message)),
            Station::Relay | Station::Destination => self.radix.read(message),
        };
        if let Some(check) = &self.check {
            word.extend(check.of(&word));
        }
        let (blocks, q) = (self.blocks(), self.field().size() as u8);
        word.resize(
            self.message_steps(from) * self.digits_per_step() * blocks,
            0,
        );
        labels.resize(self.symbols(from), 0);
        for block in 0..blocks {
            let mut digits = word[block..].iter().step_by(blocks).copied();
            let places = labels[block..].iter_mut().step_by(blocks);
            let put = |(place, label): (&mut u8, u8)| *place = label;
            match &self.trellis {
                Some(trellis) => places.zip(trellis.encode(digits)).for_each(put),
                None => {
                    let pairs = std::iter::from_fn(|| Some(digits.next()? + q * digits.next()?));
                    places.zip(pairs).for_each(put);
                }
            }
        }
    }

    /// Leaves the work to the decoder: q⁴ likelihoods for each symbol are too many to pass around.
    fn demap(&self, _observation: &Observation, metrics: &mut Vec<f32>) {
        metrics.clear();
    }

    fn decoder(&self) -> Box<dyn FrameDecoder> {
        Box::new(RingDecoder::new(self.clone()))
    }

    fn combines_by_xor(&self) -> bool {
        false
    }

    fn combine(&self, messages: PerUser<Option<&[u8]>>) -> Vec<u8> {
        let [a, b] = User::BOTH.map(|user| self.contribution(user, messages[user]));
        let pairs = a.into_iter().zip(b);
        let content: Vec<_> = match self.check {
            Some(_) => pairs
                .map(|(a, b)| self.field().add_scaled(a, 1, b))
                .collect(),
            None => pairs.flat_map(|(a, b)| self.annotated(a, b, 1)).collect(),
        };
        self.radix.spell(&content)
    }

    fn recover(&self, user: User, own: Option<&[u8]>, combination: &[u8]) -> Vec<u8> {
        let (field, far) = (self.field(), user.other());
        let (content, own) = (self.radix.read(combination), self.contribution(user, own));
        let far_digit = |(place, &own): (usize, &u8)| {
            let (digit, coefficients) = match self.check {
                Some(_) => (
                    content[place],
                    PerUser::from_fn(|user| content[user as usize]),
                ),
                None => (content[2 * place], self.noted(content[2 * place + 1])),
            };
            // Equation 5 of the paper.
            let rest = field.add_scaled(digit, field.negative(coefficients[user]), own);
            field.divide(rest, coefficients[far])
        };
        let digits: Vec<_> = own.iter().enumerate().map(far_digit).collect();
        self.message_of(Station::User(far), &digits)
    }

    fn simulation(&self) -> &dyn Simulation {
        self
    }
}

impl Simulation for Ring {
    /// A combination can be decoded below the limits for the pair, and is no XOR.
    fn has_limit(&self) -> bool {
        false
    }

    fn counted(&self) -> Option<Counted> {
        Some(Counted {
            symbols: self.digits,
            bits: self.digits * self.counted_digits() * self.field().width(),
        })
    }

    fn errors(&self, _: &dyn Scheme, sent: PerUser<&[u8]>, decoded: &[u8]) -> Errors {
        let [a, b] = User::BOTH.map(|user| self.contribution(user, Some(sent[user])));
        let mut errors = Errors::default();
        for ((a, b), found) in a.into_iter().zip(b).zip(self.radix.read(decoded).chunks(2)) {
            let expected = self.annotated(a, b, self.noted(found[1]).b);
            let differing = expected
                .iter()
                .zip(found)
                .map(|(x, y)| (x ^ y).count_ones());
            let bits: u32 = differing.sum();
            errors.bits += u64::from(bits);
            errors.symbols += u64::from(bits > 0);
        }
        errors
    }
}
