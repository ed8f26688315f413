//! Linear PNC over Z_q with ring-TCM codes, after Sun, Chen and Yuan.
//!
//! A user's message is packed into digits, and the relay decodes `α a + β b`. A frame's *content*
//! takes one of two forms:
//!
//! - On the air it is the two coefficients, then the digits, and a check follows it. A sends
//!   (1, 0) and B (0, 1), so any combination names itself. The word is dealt round 16 blocks that
//!   end on their own: that interleaves it, and fills the decoder's lanes.
//! - In the simulator, as in the paper, a user's frame is one block of digits with no check, and
//!   each digit has its own coefficients. The relay follows each digit with its side information:
//!   β, or B's digit if it decoded both messages. If it combines by a matrix, it follows the two
//!   digits of each symbol with the four entries of that symbol's matrix.

mod check;
mod coefficients;
mod decoder;
mod demap;
mod format;
mod matrix;
mod radix;
mod receiver;
#[cfg(test)]
mod tests;

use super::interface::Simulation;
use super::simulation::{Counted, Errors};
use super::{FrameDecoder, Scheme};
use crate::modem::{Constellation, Observation};
use crate::units::{PerUser, Station, User};
use decoder::RingDecoder;
pub(super) use format::{Ring, RingParameters, bits_in};
use format::{matrix_record, matrix_records, symbols_of};
use matrix::Matrix;

pub use coefficients::Coefficients;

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
        if self.combines_by_matrix() {
            let record = |(a, b)| {
                matrix_record(
                    Matrix::IDENTITY.combine(self.field(), a, b),
                    Matrix::IDENTITY,
                )
            };
            let content = symbols_of(&a).zip(symbols_of(&b)).flat_map(record);
            return self.radix.spell(&Vec::from_iter(content));
        }
        let pairs = a.into_iter().zip(b);
        let content: Vec<_> = match self.check {
            Some(_) => pairs
                .map(|(a, b)| self.field().add_scaled(a, 1, b))
                .collect(),
            None => pairs
                .flat_map(|(a, b)| self.with_side_information(a, b, 1))
                .collect(),
        };
        self.radix.spell(&content)
    }

    fn recover(&self, user: User, own: Option<&[u8]>, combination: &[u8]) -> Vec<u8> {
        let (field, far) = (self.field(), user.other());
        let (content, own) = (self.radix.read(combination), self.contribution(user, own));
        if self.combines_by_matrix() {
            let solve = |((combination, matrix), own): ((_, Matrix), _)| match far {
                User::A => matrix.solve_for_a(field, combination, own),
                User::B => matrix.solve_for_b(field, combination, own),
            };
            let digits = matrix_records(&content)
                .zip(symbols_of(&own))
                .flat_map(solve);
            return self.message_of(Station::User(far), &Vec::from_iter(digits.take(own.len())));
        }
        let far_digit = |(place, &own): (usize, &u8)| {
            let (digit, coefficients) = match self.check {
                Some(_) => (
                    content[place],
                    PerUser::from_fn(|user| content[user as usize]),
                ),
                None => (
                    content[2 * place],
                    self.coefficients_of(content[2 * place + 1]),
                ),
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
        let (content, mut errors) = (self.radix.read(decoded), Errors::default());
        let mut count = |expected: &[u8], found: &[u8]| {
            let differing = expected.iter().zip(found).map(|(x, y)| x ^ y);
            let bits: u32 = differing.map(u8::count_ones).sum();
            errors.bits += u64::from(bits);
            errors.symbols += u64::from(bits > 0);
        };
        if self.combines_by_matrix() {
            let symbols = matrix_records(&content).zip(symbols_of(&a).zip(symbols_of(&b)));
            let digits = symbols.flat_map(|((found, matrix), (a, b))| {
                matrix.combine(self.field(), a, b).into_iter().zip(found)
            });
            (digits.take(self.digits)).for_each(|(expected, found)| count(&[expected], &[found]));
        } else {
            for ((a, b), found) in a.into_iter().zip(b).zip(content.chunks(2)) {
                let beta = self.coefficients_of(found[1]).b;
                count(&self.with_side_information(a, b, beta), found);
            }
        }
        errors.codewords = (errors.bits > 0).into();
        errors
    }
}
