//! From the symbols of 16 blocks to the probabilities of their digits.

use std::ops::Range;

use num_complex::Complex32;

use super::demap::{Likelihoods, Step, deal};
use super::format::Ring;
use super::matrix::{Digits, Matrix};
use crate::code::Field;
use crate::decode::TrellisDecoder;
use crate::modem::Observation;
use crate::scheme::RelayStrategy;
use crate::simd::{Aligned, Backend, LANES, Stored};
use crate::units::PerUser;

/// The size of the largest ring.
const MAX_Q: usize = 7;

pub(super) struct Receiver {
    scheme: Ring,
    /// The BCJR decoders of one user's trellis and of the joint trellis. `None` without a code.
    decoders: Option<[TrellisDecoder; 2]>,
    steps: Vec<Step>,
    /// The same for a collision's second dimension. Empty unless some block has one.
    orthogonal: Vec<Step>,
    likelihoods: Aligned,
}

/// For each digit of each block, the weight of each value of A's with each value of B's.
pub(super) struct Posteriors {
    field: Field,
    /// A's values: its digits, or its labels if the two axes of a symbol are decided together.
    rows: usize,
    /// B's values: one if only a single word was decoded, be it a sender's or the sum.
    columns: usize,
    weights: Vec<Stored>,
}

impl Receiver {
    pub(super) fn new(scheme: Ring) -> Self {
        let decoders = (scheme.trellis.as_ref())
            .map(|trellis| [1, 2].map(|users| TrellisDecoder::new(trellis.clone(), users)));
        Self {
            scheme,
            decoders,
            steps: Vec::new(),
            orthogonal: Vec::new(),
            likelihoods: Aligned::new(0, 0.0),
        }
    }

    /// Starts on blocks of this many steps, all erased.
    pub(super) fn clear(&mut self, steps: usize) {
        self.steps.clear();
        self.orthogonal.clear();
        self.steps.resize(steps, Step::default());
    }

    pub(super) fn admit(&mut self, observation: &Observation, lanes: Range<usize>) {
        if let Some(orthogonal) = &observation.orthogonal {
            self.orthogonal.resize(self.steps.len(), Step::default());
            deal(orthogonal, lanes.clone(), &mut self.orthogonal);
        }
        deal(observation, lanes, &mut self.steps);
    }

    pub(super) fn posteriors(&mut self, is_collision: bool) -> Posteriors {
        let (field, points) = (self.scheme.field(), self.scheme.constellation.points());
        let (q, labels) = (field.size(), points.len());
        let b = if is_collision {
            points
        } else {
            &[Complex32::ZERO]
        };
        let needed = self.steps.len() * labels * b.len();
        if self.likelihoods.len() < needed {
            self.likelihoods = Aligned::new(needed, 0.0);
        }
        let likelihoods = &mut self.likelihoods[..needed];
        Backend::best().run(Likelihoods {
            steps: &self.steps,
            orthogonal: &self.orthogonal,
            points: PerUser { a: points, b },
            likelihoods,
        });

        let mut decode = |likelihoods: &[Stored], users: u32| match &mut self.decoders {
            Some(decoders) => {
                let mut weights = vec![[0.0; LANES]; likelihoods.len() / q.pow(users)];
                decoders[users as usize - 1].decode(likelihoods, &mut weights);
                weights
            }
            None => of_each_axis(likelihoods, q, users),
        };
        let grouped = |group: &dyn Fn(usize, usize) -> usize| {
            let groups = (0..labels * labels).map(|pair| [group(pair / labels, pair % labels)]);
            summed(likelihoods, &Vec::from_iter(groups), labels)
        };
        let (columns, weights) = match self.scheme.parameters.decoder {
            _ if !is_collision => (1, decode(likelihoods, 1)),
            _ if self.scheme.combines_by_matrix() => (labels, likelihoods.to_vec()),
            RelayStrategy::Joint | RelayStrategy::Auto => (q, decode(likelihoods, 2)),
            RelayStrategy::Xor => {
                let sums = grouped(&|a, b| (a + b) % q + (a / q + b / q) % q * q);
                (1, decode(&sums, 1))
            }
            RelayStrategy::Separate => {
                let [a, b] = [grouped(&|a, _| a), grouped(&|_, b| b)].map(|own| decode(&own, 1));
                (q, independent(&a, &b, q))
            }
        };
        Posteriors {
            field,
            rows: columns.max(q),
            columns,
            weights,
        }
    }
}

/// Each step's values, added into those of its `count` results that their `groups` name.
fn summed<const N: usize>(values: &[Stored], groups: &[[usize; N]], count: usize) -> Vec<Stored> {
    let mut sums = vec![[0.0; LANES]; values.len() / groups.len() * count];
    for (values, sums) in values.chunks(groups.len()).zip(sums.chunks_mut(count)) {
        for (value, groups) in values.iter().zip(groups) {
            for &group in groups {
                sums[group] = std::array::from_fn(|lane| sums[group][lane] + value[lane]);
            }
        }
    }
    sums
}

/// Without a code, a symbol gives the weights of the digits on its real axis, then of the others.
fn of_each_axis(likelihoods: &[Stored], q: usize, users: u32) -> Vec<Stored> {
    let (columns, values) = (q.pow(users - 1), q.pow(users));
    let groups = (0..values * values).map(|pair| {
        let (a, b) = (pair / (columns * columns), pair % (columns * columns));
        [a % q * columns + b % q, values + a / q * columns + b / q]
    });
    summed(likelihoods, &Vec::from_iter(groups), 2 * values)
}

fn independent(a: &[Stored], b: &[Stored], q: usize) -> Vec<Stored> {
    let product = |a: &Stored, b: &Stored| std::array::from_fn(|lane| a[lane] * b[lane]);
    let digits = a.chunks(q).zip(b.chunks(q));
    let rows = digits.flat_map(|(a, b)| a.iter().map(move |a| (a, b)));
    rows.flat_map(|(a, b)| b.iter().map(move |b| product(a, b)))
        .collect()
}

/// Where a digit lies: how far along its block, and in which lane.
pub(super) type Place = (usize, usize);

impl Posteriors {
    fn rows(&self, along: usize) -> impl Iterator<Item = &[Stored]> {
        let size = self.rows * self.columns;
        self.weights[along * size..][..size].chunks_exact(self.columns)
    }

    /// The likeliest value of `a + β b`, and its weight.
    pub(super) fn combination(&self, (along, lane): Place, beta: u8) -> (u8, f32) {
        let (mut sums, q) = ([0.0; 8], self.field.size());
        for (a, row) in self.rows(along).enumerate() {
            let mut value = a;
            for weight in row {
                sums[value] += weight[lane];
                value += usize::from(beta);
                value -= if value >= q { q } else { 0 };
            }
        }
        heaviest((0..).zip(sums))
    }

    /// The likeliest value of each digit of `a + M b`, at the place of a whole symbol.
    pub(super) fn matrix_combination(&self, (symbol, lane): Place, matrix: Matrix) -> Digits {
        let (field, q) = (self.field, self.field.size() as u8);
        let digits = |label: u8| [label % q, label / q];
        let of_b: Vec<_> = (0..q * q)
            .map(|b| matrix.combine(field, [0, 0], digits(b)))
            .collect();
        // Each digit's weights, before the sum is reduced modulo q.
        let mut sums = [[0.0; 2 * MAX_Q]; 2];
        for (a, row) in (0..).map(digits).zip(self.rows(symbol)) {
            for (b, weight) in of_b.iter().zip(row) {
                for axis in 0..2 {
                    sums[axis][usize::from(a[axis] + b[axis])] += weight[lane];
                }
            }
        }
        sums.map(|sums| {
            let weight = |digit| sums[usize::from(digit)] + sums[usize::from(digit + q)];
            heaviest((0..q).map(|digit| (digit, weight(digit)))).0
        })
    }

    /// The likeliest digits of the two users together.
    pub(super) fn pair(&self, (along, lane): Place) -> PerUser<u8> {
        let pairs = (0..).zip(self.rows(along)).flat_map(|(a, row)| {
            ((0..).zip(row)).map(move |(b, weight)| (PerUser { a, b }, weight[lane]))
        });
        heaviest(pairs).0
    }
}

/// The first of the heaviest.
pub(super) fn heaviest<T>(candidates: impl Iterator<Item = (T, f32)>) -> (T, f32) {
    let best = candidates.reduce(|best, next| if next.1 > best.1 { next } else { best });
    best.expect("there are candidates")
}
