//! Layered min-sum over Z_q, in 8 bits.
//!
//! A value's *cost* is minus the logarithm of its likelihood, at four steps to a factor of two. A sum
//! costs what its cheapest pair of terms does. A vector holds value `v` of 16 digits in its lower
//! half and value `v + q/2` in its upper, so that adding to a value only picks a vector, or swaps one.

use std::sync::Arc;

use fearless_simd::{i8x16, i8x32};

use super::layout::{COPIES, Edge, Layout};
use crate::code::{ModularCode, Modulus};
use crate::decode::{Iterate, Verdict};
use crate::simd::*;

/// Bits of a float's representation that are finer than a step.
const FINER_BITS: u32 = f32::MANTISSA_DIGITS - 3;

/// The most that a check hears or tells of a value. Two such costs add up within a byte.
pub(super) const MOST_COST: i8 = 63;

/// One value of a block of digits, and two.
type Half = [i8; LANES];
type Whole = [Half; 2];

/// Each of the `2 H` values of a block.
type Costs<S, const H: usize> = [i8x32<S>; H];

/// Decodes one word at a time. It allocates nothing after it is made.
pub(crate) struct RingMinSum {
    code: Arc<ModularCode>,
    pub(super) backend: Backend,
    layout: Layout,
    beliefs: AlignedBytes,
    messages: AlignedBytes,
    scratch: AlignedBytes,
    word: Vec<u8>,
}

impl RingMinSum {
    pub(crate) fn new(code: Arc<ModularCode>) -> Self {
        let (q, layout) = (code.modulus().size(), Layout::new(&code));
        Self {
            backend: Backend::best(),
            beliefs: AlignedBytes::new(COPIES * q * code.length()),
            messages: AlignedBytes::new(q * LANES * layout.edges()),
            scratch: AlignedBytes::new(SCRATCH * q * LANES * layout.max_degree()),
            word: vec![0; code.length()],
            layout,
            code,
        }
    }

    /// `likelihoods` has a plane for each value, with a positive number for each digit.
    pub(crate) fn start(&mut self, likelihoods: &[f32]) {
        let q = self.code.modulus().size();
        assert_eq!(
            likelihoods.len(),
            q * self.code.length(),
            "likelihoods of a word"
        );
        self.backend.run(Start {
            q,
            likelihoods: likelihoods.as_chunks().0,
            resting: &self.layout.resting,
            beliefs: bytemuck::cast_slice_mut(&mut self.beliefs),
        });
        self.messages.fill(0);
    }

    /// The likeliest value of each digit.
    pub(crate) fn word(&self) -> &[u8] {
        &self.word
    }

    fn step(&mut self) {
        match self.code.modulus() {
            Modulus::Two => self.sweep::<1>(),
            Modulus::Four => self.sweep::<2>(),
            Modulus::Eight => self.sweep::<4>(),
        }
        self.layout.straighten(&mut self.word);
    }

    fn sweep<const H: usize>(&mut self) {
        self.backend.run(Sweep::<H> {
            rows: &self.layout.rows,
            beliefs: bytemuck::cast_slice_mut(&mut self.beliefs),
            messages: bytemuck::cast_slice_mut(&mut self.messages)
                .as_chunks_mut()
                .0,
            scratch: bytemuck::cast_slice_mut(&mut self.scratch)
                .as_chunks_mut()
                .0
                .as_chunks_mut()
                .0,
            decisions: bytemuck::cast_slice_mut(&mut self.word),
        });
    }
}

impl Iterate for RingMinSum {
    fn iterate(&mut self, limit: u32) -> Verdict {
        Verdict::of_steps(limit, || {
            self.step();
            self.code.is_codeword(&self.word)
        })
    }

    fn failing(&self) -> u32 {
        self.code.failing(&self.word)
    }
}

/// A float's bits are its logarithm, to a third of a step.
struct Start<'a> {
    q: usize,
    likelihoods: &'a [Stored],
    resting: &'a [usize],
    beliefs: &'a mut [Whole],
}

impl Kernel for Start<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let columns = self.resting.len();
        for (column, (beliefs, &shift)) in (self.beliefs.chunks_exact_mut(self.q))
            .zip(self.resting)
            .enumerate()
        {
            let mut best = Ints::splat(simd, 0);
            for value in 0..self.q {
                best = best.max(
                    load(simd, &self.likelihoods[value * columns + column]).bitcast::<Ints<S>>(),
                );
            }
            for (value, belief) in beliefs.iter_mut().enumerate() {
                let own: Ints<S> =
                    load(simd, &self.likelihoods[value * columns + column]).bitcast();
                let (low, high) = ((best - own + (1 << (FINER_BITS - 1))) >> FINER_BITS).split();
                let (low, high) = low.saturating_narrow(high).split();
                let twice = [low.saturating_narrow(high).to_array(); COPIES];
                *belief = [*twice.as_flattened()[shift..]
                    .first_chunk()
                    .expect("a shift is below 16"); COPIES];
            }
        }
    }
}

/// For each edge of a row: its term's costs, those within [`MOST_COST`], and those of the sum before it.
const SCRATCH: usize = 3;

/// One iteration.
struct Sweep<'a, const H: usize> {
    rows: &'a [Vec<Edge>],
    beliefs: &'a mut [Whole],
    messages: &'a mut [[Whole; H]],
    scratch: &'a mut [[[Whole; H]; SCRATCH]],
    decisions: &'a mut [Half],
}

impl<const H: usize> Kernel for Sweep<'_, H> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        let mut first = 0;
        for row in self.rows {
            self.gather(simd, row, first);
            self.scatter(simd, row, first);
            first += row.len();
        }
        for (column, digits) in (self.beliefs.chunks_exact(2 * H)).zip(self.decisions) {
            let (mut least, mut likeliest) = (i8x16::splat(simd, i8::MAX), i8x16::splat(simd, 0));
            for (value, belief) in column.iter().enumerate() {
                let cost = i8x16::load_array_ref(simd, &belief[0]);
                likeliest = cost
                    .simd_lt(least)
                    .select(i8x16::splat(simd, value as i8), likeliest);
                least = least.min(cost);
            }
            likeliest.store_array(digits);
        }
    }
}

impl<const H: usize> Sweep<'_, H> {
    /// Takes the row's old messages out of its digits' beliefs.
    #[inline(always)]
    fn gather<S: Simd>(&mut self, simd: S, row: &[Edge], first: usize) {
        let mut before = of_zero::<S, H>(simd);
        let edges = (row.iter().zip(&self.messages[first..])).zip(&mut *self.scratch);
        for (place, ((edge, messages), [own, heard, earlier])) in edges.enumerate() {
            let column = &self.beliefs[2 * H * edge.column..][..2 * H];
            let (mut costs, mut least) = (before, i8x32::splat(simd, i8::MAX));
            for (term, cost) in costs.iter_mut().enumerate() {
                let (digit, turn) = (term * edge.factor % (2 * H), edge.turn % LANES);
                let low = i8x16::from_slice(simd, &column[digit].as_flattened()[turn..][..LANES]);
                let high =
                    i8x16::from_slice(simd, &column[digit ^ H].as_flattened()[turn..][..LANES]);
                *cost = low
                    .combine(high)
                    .saturating_sub(load_whole(simd, &messages[term]));
                least = least.min(*cost);
            }
            least = least.min(swapped(least));
            for (term, cost) in costs.iter_mut().enumerate() {
                *cost = cost.saturating_sub(least);
                cost.store_slice(own[term].as_flattened_mut());
                *cost = cost.min(MOST_COST);
                cost.store_slice(heard[term].as_flattened_mut());
                before[term].store_slice(earlier[term].as_flattened_mut());
            }
            if place == 0 {
                before = costs;
            } else if place + 1 < row.len() {
                before = of_sum(heard, before);
            }
        }
    }

    /// Tells each digit what the others add up to.
    #[inline(always)]
    fn scatter<S: Simd>(&mut self, simd: S, row: &[Edge], first: usize) {
        let mut after = of_zero::<S, H>(simd);
        // With more terms and more values, more pairs come near the cheapest.
        let most_off = 4 + u8::from(H * row.len() >= 20);
        let edges = (row.iter().zip(&mut self.messages[first..])).zip(&*self.scratch);
        for (place, ((edge, messages), [own, heard, earlier])) in edges.enumerate().rev() {
            let mut others = after;
            if place + 1 == row.len() {
                for term in 0..H {
                    (others[term], after[term]) = (
                        load_whole(simd, &earlier[term]),
                        load_whole(simd, &heard[term]),
                    );
                }
            } else if place > 0 {
                (others, after) = (of_sum(earlier, after), of_sum(heard, after));
            }
            let column = &mut self.beliefs[2 * H * edge.column..][..2 * H];
            for term in 0..H {
                let opposite = if term == 0 {
                    others[0]
                } else {
                    swapped(others[H - term])
                };
                let own = load_whole(simd, &own[term]);
                let belief = own.saturating_add(tempered(opposite, most_off));
                // As for binary words, a message is only what the belief had room for.
                (belief - own).store_slice(messages[term].as_flattened_mut());
                let ((low, high), digit) = (belief.split(), term * edge.factor % (2 * H));
                low.combine(low)
                    .store_slice(column[digit].as_flattened_mut());
                high.combine(high)
                    .store_slice(column[digit ^ H].as_flattened_mut());
            }
        }
    }
}

/// The cheapest pair alone makes a check too sure. Half of its cost is taken off, up to the `most`.
#[inline(always)]
fn tempered<S: Simd>(cost: i8x32<S>, most: u8) -> i8x32<S> {
    cost - (cost.cast_unsigned() >> 1).min(most).cast_signed()
}

#[inline(always)]
fn load_whole<S: Simd>(simd: S, whole: &Whole) -> i8x32<S> {
    i8x32::from_slice(simd, whole.as_flattened())
}

#[inline(always)]
fn swapped<S: Simd>(vector: i8x32<S>) -> i8x32<S> {
    let (low, high) = vector.split();
    high.combine(low)
}

/// Those of a digit that is surely zero.
#[inline(always)]
fn of_zero<S: Simd, const H: usize>(simd: S) -> Costs<S, H> {
    let mut costs = [i8x32::splat(simd, MOST_COST); H];
    costs[0] = i8x16::splat(simd, 0).combine(i8x16::splat(simd, MOST_COST));
    costs
}

/// Those of the sum of two digits.
#[inline(always)]
fn of_sum<S: Simd, const H: usize>(a: &[Whole; H], b: Costs<S, H>) -> Costs<S, H> {
    let (simd, mut b) = (b[0].simd, [b; 2]);
    for vector in &mut b[1] {
        *vector = swapped(*vector);
    }
    let mut sum = [i8x32::splat(simd, i8::MAX); H];
    for (low, halves) in a.iter().enumerate() {
        for (half, cost) in halves.iter().enumerate() {
            let cost = i8x32::block_splat(i8x16::load_array_ref(simd, cost));
            for (value, sum) in sum.iter_mut().enumerate() {
                let rest = (value + 2 * H - low - half * H) % (2 * H);
                *sum = sum.min(cost + b[rest / H][rest % H]);
            }
        }
    }
    sum
}
