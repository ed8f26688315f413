//! From the probabilities of a frame's digits to its message.

use super::coefficients::{Coefficients, by_closest_points, by_papers_search};
use super::demap::gains_at;
use super::format::{Ring, header, matrix_record};
use super::matrix::Matrix;
use super::receiver::{Place, Posteriors, Receiver, heaviest};
use crate::modem::Observation;
use crate::scheme::{FrameDecoder, FrameQueue, Scheme, Verdict};
use crate::simd::LANES;
use crate::units::{Station, User};

pub(super) struct RingDecoder {
    scheme: Ring,
    receiver: Receiver,
    /// The matrices to choose from. Empty unless the relay combines by a matrix.
    matrices: Vec<Matrix>,
}

/// A frame whose blocks have been decoded.
struct Frame<'a> {
    scheme: &'a Ring,
    observation: &'a Observation,
    posteriors: &'a Posteriors,
    matrices: &'a [Matrix],
    first_lane: usize,
}

impl RingDecoder {
    pub(super) fn new(scheme: Ring) -> Self {
        Self {
            receiver: Receiver::new(scheme.clone()),
            matrices: match scheme.combines_by_matrix() {
                true => Matrix::all_invertible(scheme.field()),
                false => Vec::new(),
            },
            scheme,
        }
    }

    /// The frames have the same senders, and together no more blocks than there are lanes.
    fn decode_together(&mut self, observations: &[&Observation]) -> Vec<(Vec<u8>, Verdict)> {
        let (scheme, blocks) = (&self.scheme, self.scheme.blocks());
        let sender = observations[0].lone_sender();
        let steps = scheme.steps(sender.unwrap_or(Station::User(User::A)));
        self.receiver.clear(steps);
        let frames = (0..).step_by(blocks).zip(observations);
        for (lane, observation) in frames.clone() {
            self.receiver.admit(observation, lane..lane + blocks);
        }
        let posteriors = &self.receiver.posteriors(sender.is_none());
        let decide = |(first_lane, &observation)| {
            let frame = Frame {
                scheme,
                observation,
                posteriors,
                matrices: &self.matrices,
                first_lane,
            };
            let (content, converged) = frame.content();
            let verdict = Verdict {
                converged,
                iterations: 1,
            };
            (
                scheme.message_of(sender.unwrap_or(Station::Relay), &content),
                verdict,
            )
        };
        frames.map(decide).collect()
    }
}

impl Frame<'_> {
    /// The best guess, and whether it passes any check that there is.
    fn content(&self) -> (Vec<u8>, bool) {
        let sender = self.observation.lone_sender();
        let (mut word, passes) = match (sender, &self.scheme.check) {
            (Some(station), _) => self.of_one_sender(station),
            (None, Some(_)) => self.with_one_coefficient(),
            (None, None) if self.scheme.combines_by_matrix() => (self.symbol_by_symbol(), true),
            (None, None) => (self.digit_by_digit(), true),
        };
        word.truncate(self.scheme.content_digits(sender.unwrap_or(Station::Relay)));
        (word, passes)
    }

    fn places(&self, from: Station) -> impl Iterator<Item = Place> {
        let lanes = self.first_lane..self.first_lane + self.scheme.blocks();
        let places = (0..).flat_map(move |along| lanes.clone().map(move |lane| (along, lane)));
        places.take(self.scheme.word_digits(from))
    }

    fn combination(&self, from: Station, beta: u8) -> Vec<u8> {
        let digit = |place| self.posteriors.combination(place, beta).0;
        self.places(from).map(digit).collect()
    }

    /// No header is all zeros, so the word that a decoder gives for nothing never passes.
    fn passes(&self, word: &[u8], is_header: impl Fn(&[u8]) -> bool) -> bool {
        (self.scheme.check.as_ref()).is_none_or(|check| is_header(&word[..2]) && check.passes(word))
    }

    fn of_one_sender(&self, station: Station) -> (Vec<u8>, bool) {
        let word = self.combination(station, 1);
        let passes = self.passes(&word, |found| match station {
            Station::User(user) => found == header(user),
            Station::Relay | Station::Destination => found != [0, 0],
        });
        (word, passes)
    }

    /// The check is linear only in a combination that is the same all through the frame.
    fn with_one_coefficient(&self) -> (Vec<u8>, bool) {
        let attempt = |beta| {
            let word = self.combination(Station::Relay, beta);
            let passes = self.passes(&word, |found| found == [1, beta]);
            (word, passes)
        };
        match self.scheme.parameters.coefficients {
            Coefficients::Fixed => attempt(1),
            Coefficients::Paper => attempt(self.papers_majority()),
            Coefficients::Best => {
                let mut attempts = self.scheme.field().units().map(attempt);
                attempts
                    .find(|(_, passes)| *passes)
                    .unwrap_or_else(|| attempt(1))
            }
            Coefficients::Complete => self.sum_of_both(),
            Coefficients::Matrix => unreachable!("the catalog refuses matrices on the air"),
        }
    }

    fn papers_majority(&self) -> u8 {
        let mut votes = [0.0; 8];
        for place in self.places(Station::Relay) {
            votes[usize::from(self.papers_choice(place))] += 1.0;
        }
        heaviest((0..).zip(votes)).0
    }

    fn papers_choice(&self, (along, lane): Place) -> u8 {
        let (field, per_step) = (self.scheme.field(), self.scheme.digits_per_step());
        let symbol = along / per_step * self.scheme.blocks() + lane - self.first_lane;
        let gains = gains_at(self.observation, symbol);
        match self.scheme.trellis {
            Some(_) => by_papers_search(field, gains),
            None => by_closest_points(field, gains, along % per_step),
        }
    }

    fn sum_of_both(&self) -> (Vec<u8>, bool) {
        let pairs = self
            .places(Station::Relay)
            .map(|place| self.posteriors.pair(place));
        let (a, b): (Vec<_>, Vec<_>) = pairs.map(|pair| (pair.a, pair.b)).unzip();
        let passes = |word, user| self.passes(word, |found| found == header(user));
        let sum = a
            .iter()
            .zip(&b)
            .map(|(&a, &b)| self.scheme.field().add_scaled(a, 1, b));
        (sum.collect(), passes(&a, User::A) && passes(&b, User::B))
    }

    /// The two digits of each symbol's combination, followed by its matrix.
    fn symbol_by_symbol(&self) -> Vec<u8> {
        let decide = |symbol| {
            let gains = gains_at(self.observation, symbol);
            let matrix =
                Matrix::of_greatest_least_distance(self.scheme.field(), gains, self.matrices);
            let place = (symbol, self.first_lane);
            matrix_record(self.posteriors.matrix_combination(place, matrix), matrix)
        };
        let symbols = self.scheme.message_steps(Station::User(User::A));
        (0..symbols).flat_map(decide).collect()
    }

    /// Each digit of the combination, followed by its side information.
    fn digit_by_digit(&self) -> Vec<u8> {
        let field = self.scheme.field();
        let decide = |place| {
            let with = |beta| {
                let (digit, weight) = self.posteriors.combination(place, beta);
                ([digit, beta], weight)
            };
            match self.scheme.parameters.coefficients {
                Coefficients::Fixed => with(1).0,
                Coefficients::Paper => with(self.papers_choice(place)).0,
                Coefficients::Best => heaviest(field.units().map(with)).0,
                Coefficients::Complete => {
                    let pair = self.posteriors.pair(place);
                    [field.add_scaled(pair.a, 1, pair.b), pair.b]
                }
                Coefficients::Matrix => unreachable!("a matrix combines whole symbols"),
            }
        };
        self.places(Station::User(User::A))
            .flat_map(decide)
            .collect()
    }
}

impl FrameDecoder for RingDecoder {
    fn decode(&mut self, observation: &Observation, _: &[f32], message: &mut Vec<u8>) -> Verdict {
        let verdict;
        (*message, verdict) = self.decode_together(&[observation]).remove(0);
        verdict
    }

    fn decode_all(&mut self, _scheme: &dyn Scheme, queue: &mut dyn FrameQueue) {
        let together = LANES / self.scheme.blocks();
        loop {
            let next = || {
                queue
                    .next()
                    .map(|(frame, observation)| (frame, observation.clone()))
            };
            let batch: Vec<_> = std::iter::from_fn(next).take(together).collect();
            for alike in batch.chunk_by(|x, y| x.1.lone_sender() == y.1.lone_sender()) {
                let observations: Vec<_> =
                    alike.iter().map(|(_, observation)| observation).collect();
                let results = self.decode_together(&observations);
                for ((frame, _), (message, verdict)) in alike.iter().zip(results) {
                    queue.finish(*frame, &message, verdict);
                }
            }
            if batch.len() < together {
                return;
            }
        }
    }
}
