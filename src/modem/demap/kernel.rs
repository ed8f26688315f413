//! The vector kernel of the exact demapper, which takes 16 symbols at a time.

use num_complex::Complex32;

use crate::modem::observation::{Gains, Observation};
use crate::simd::*;

/// No pair's log-likelihood falls further than this below the best, so that sums of likelihoods and
/// their ratios stay within the range of an `f32` at any SNR.
pub(super) const COST_LIMIT: f32 = 75.0;
/// Prior LLRs are clipped to this, which leaves most of that range to the channel.
const PRIOR_LIMIT: f32 = 16.0;
/// Stands in for a smaller noise variance, such as zero.
const MIN_VARIANCE: f32 = 1e-24;
/// A symbol with more energy than this over the noise would overflow, and is erased.
pub(super) const ENERGY_LIMIT: f32 = 1e34;

/// The most points in a constellation.
pub(super) const MAX_POINTS: usize = 64;

/// What the demapper knows of one sender: its constellation, scrambler and channel gains.
#[derive(Clone, Copy)]
pub(super) struct SenderModel<'a> {
    pub(super) points: &'a [Complex32],
    pub(super) flips: &'a [u8],
    pub(super) gains: &'a [Complex32],
}

impl SenderModel<'_> {
    pub(super) const SILENT: Self = Self {
        points: &[Complex32::ZERO],
        flips: &[],
        gains: &[],
    };

    pub(super) fn bits(&self) -> usize {
        self.points.len().ilog2() as usize
    }
}

pub(super) struct Frame<'a> {
    pub(super) symbols: usize,
    pub(super) observation: &'a Observation,
    pub(super) a: SenderModel<'a>,
    pub(super) b: SenderModel<'a>,
}

impl Frame<'_> {
    /// The same senders in the second dimension of a collision on two antennas.
    fn second_dimension(&self) -> Option<Self> {
        let observation = self.observation.second_dimension()?;
        let Gains::Pair(gains) = &observation.gains else {
            return None;
        };
        Some(Self {
            symbols: self.symbols,
            observation,
            a: SenderModel {
                gains: &gains.a,
                ..self.a
            },
            b: SenderModel {
                gains: &gains.b,
                ..self.b
            },
        })
    }

    /// The inverse of the noise's standard deviation.
    #[inline(always)]
    pub(super) fn scale(&self) -> f32 {
        (self
            .observation
            .noise_variance
            .clamp(MIN_VARIANCE, f32::MAX))
        .sqrt()
        .recip()
    }

    /// The received symbols and both gains, in units of the noise's standard deviation.
    #[inline(always)]
    pub(super) fn load<S: Simd>(
        &self,
        simd: S,
        start: usize,
        silence: Complexes<S>,
    ) -> [Complexes<S>; 3] {
        let (observation, scale) = (self.observation, self.scale());
        let mut values = [
            Complexes::load(simd, &observation.received, start, scale),
            Complexes::load(simd, self.a.gains, start, scale),
            Complexes::load(simd, self.b.gains, start, scale),
        ];
        let energy =
            values[0].energy_plus(values[1].energy_plus(values[2].energy_plus(silence.re)));
        let present = observation.received.len().saturating_sub(start).min(LANES);
        let usable = energy.simd_lt(ENERGY_LIMIT) & Mask::from_bitmask(simd, (1 << present) - 1);
        for value in &mut values {
            *value = Complexes::select(usable, *value, silence);
        }
        values
    }
}

/// What the kernel writes.
#[derive(Clone, Copy)]
pub(super) enum SoftOutput {
    /// The likelihood of each pair of labels.
    Likelihoods,
    /// The LLRs of the bits of the two labels' XOR.
    XorBits,
    /// The LLRs of A's bits and then of B's.
    OwnBits,
}

pub(super) struct Demap<'a> {
    pub(super) frame: &'a Frame<'a>,
    pub(super) output: SoftOutput,
    pub(super) priors: &'a [f32],
    pub(super) planes: &'a mut [f32],
}

#[derive(Clone, Copy)]
pub(super) struct Complexes<S: Simd> {
    pub(super) re: Floats<S>,
    pub(super) im: Floats<S>,
}

impl<S: Simd> Complexes<S> {
    #[inline(always)]
    fn load(simd: S, values: &[Complex32], start: usize, scale: f32) -> Self {
        let [re, im] = match values.get(start..).and_then(<[_]>::first_chunk::<LANES>) {
            Some(whole) => deinterleaved(load_all(simd, bytemuck::cast_slice(whole))),
            None if values.is_empty() => [splat(simd, 0.0); 2],
            None => deinterleaved(load_all(simd, bytemuck::cast_slice(&padded(values, start)))),
        };
        let (re, im) = (re * scale, im * scale);
        Self { re, im }
    }

    #[inline(always)]
    pub(super) fn times(self, point: Complex32) -> Self {
        Self {
            re: self.re.mul_add(point.re, self.im * -point.im),
            im: self.im.mul_add(point.re, self.re * point.im),
        }
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        Self {
            re: self.re - other.re,
            im: self.im - other.im,
        }
    }

    #[inline(always)]
    pub(super) fn energy_plus(self, sum: Floats<S>) -> Floats<S> {
        self.re.mul_add(self.re, self.im.mul_add(self.im, sum))
    }

    #[inline(always)]
    fn select(mask: Mask<S>, set: Self, clear: Self) -> Self {
        Self {
            re: mask.select(set.re, clear.re),
            im: mask.select(set.im, clear.im),
        }
    }
}

/// What one label of one sender would add to the received symbol, and its prior cost.
#[derive(Clone, Copy)]
struct Hypothesis<S: Simd> {
    signal: Complexes<S>,
    cost: Floats<S>,
}

impl Kernel for Demap<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let zero = splat(simd, 0.0);
        // With sizes that the compiler knows, the short loops over points disappear.
        match (self.frame.a.points.len(), self.frame.b.points.len()) {
            (2, 2) => self.with_sizes::<S, 4>(2, 2, &mut [zero; 4]),
            (4, 4) => self.with_sizes::<S, 8>(4, 4, &mut [zero; 16]),
            (a_points, b_points) => {
                // Two 64-QAM users' pairs take 256 KiB, which is too much for the stack.
                let mut pairs = vec![zero; a_points * b_points];
                self.with_sizes::<S, { 2 * MAX_POINTS }>(a_points, b_points, &mut pairs);
            }
        }
    }
}

impl Demap<'_> {
    /// `CAPACITY` is at least the sum of both senders' points, and `pairs` has an entry for each
    /// pair.
    #[inline(always)]
    fn with_sizes<S: Simd, const CAPACITY: usize>(
        mut self,
        a_points: usize,
        b_points: usize,
        pairs: &mut [Floats<S>],
    ) {
        let simd = pairs[0].simd;
        let zero = splat(simd, 0.0);
        let silence = Complexes { re: zero, im: zero };
        let mut hypotheses = [Hypothesis {
            signal: silence,
            cost: zero,
        }; CAPACITY];
        let (a, b) = hypotheses[..a_points + b_points].split_at_mut(a_points);
        let (mut sums, second) = ([zero; CAPACITY], self.frame.second_dimension());
        for start in (0..self.frame.symbols).step_by(LANES) {
            if let Some(second) = &second {
                let received = self.fill_both(second, start, silence, a, b);
                pair_distances(received, a, b, pairs);
            }
            let received = self.fill_both(self.frame, start, silence, a, b);
            match second {
                Some(_) => pair_likelihoods::<S, true>(received, a, b, pairs),
                None => pair_likelihoods::<S, false>(received, a, b, pairs),
            }
            self.write_output(pairs, a_points, &mut sums, start);
        }
    }

    /// Fills in both senders' hypotheses for one dimension, and gives its received symbols.
    #[inline(always)]
    fn fill_both<S: Simd>(
        &self,
        frame: &Frame,
        start: usize,
        silence: Complexes<S>,
        a: &mut [Hypothesis<S>],
        b: &mut [Hypothesis<S>],
    ) -> Complexes<S> {
        let [received, a_gain, b_gain] = frame.load(silence.re.simd, start, silence);
        self.fill_hypotheses(&frame.a, a_gain, 0, start, a);
        self.fill_hypotheses(&frame.b, b_gain, frame.a.bits(), start, b);
        received
    }

    #[inline(always)]
    pub(super) fn prior<S: Simd>(&self, simd: S, plane: usize, start: usize) -> Floats<S> {
        let llrs = padded(self.priors, plane * self.frame.symbols + start);
        load(simd, &llrs).max(-PRIOR_LIMIT).min(PRIOR_LIMIT)
    }

    /// Fills in the hypotheses of a sender whose priors start at `first_plane`.
    #[inline(always)]
    fn fill_hypotheses<S: Simd>(
        &self,
        sender: &SenderModel,
        gain: Complexes<S>,
        first_plane: usize,
        start: usize,
        hypotheses: &mut [Hypothesis<S>],
    ) {
        let simd = gain.re.simd;
        let points = &sender.points[..hypotheses.len()];
        for (hypothesis, &point) in hypotheses.iter_mut().zip(points) {
            hypothesis.signal = gain.times(point);
        }
        if !sender.flips.is_empty() {
            descramble(simd, padded(sender.flips, start), hypotheses);
        }
        if self.priors.is_empty() {
            return;
        }
        for bit in 0..hypotheses.len().ilog2() as usize {
            let llr = self.prior(simd, first_plane + bit, start);
            for label in 0..1 << bit {
                hypotheses[label | 1 << bit].cost = hypotheses[label].cost + llr;
            }
        }
    }

    #[inline(always)]
    fn write_output<S: Simd>(
        &mut self,
        pairs: &[Floats<S>],
        a_points: usize,
        sums: &mut [Floats<S>],
        start: usize,
    ) {
        let b_points = pairs.len() / a_points;
        let zero = splat(pairs[0].simd, 0.0);
        match self.output {
            SoftOutput::Likelihoods => {
                for (plane, &likelihood) in pairs.iter().enumerate() {
                    self.write(likelihood, plane, start);
                }
            }
            SoftOutput::XorBits => {
                let sums = &mut sums[..a_points.max(b_points)];
                sums.fill(zero);
                for (b, row) in pairs.chunks_exact(a_points).enumerate() {
                    for (a, &likelihood) in row.iter().enumerate() {
                        sums[a ^ b] += likelihood;
                    }
                }
                self.write_llrs(sums, 0, start);
            }
            SoftOutput::OwnBits => {
                let (a_sums, b_sums) = sums[..a_points + b_points].split_at_mut(a_points);
                a_sums.fill(zero);
                for (b_sum, row) in b_sums.iter_mut().zip(pairs.chunks_exact(a_points)) {
                    let mut total = zero;
                    for (a_sum, &likelihood) in a_sums.iter_mut().zip(row) {
                        *a_sum += likelihood;
                        total += likelihood;
                    }
                    *b_sum = total;
                }
                self.write_llrs(a_sums, 0, start);
                self.write_llrs(b_sums, self.frame.a.bits(), start);
            }
        }
    }

    /// Writes each bit's extrinsic LLR, from the labels' probabilities `weights`, which it
    /// overwrites.
    #[inline(always)]
    fn write_llrs<S: Simd>(&mut self, weights: &mut [Floats<S>], first_plane: usize, start: usize) {
        let simd = weights[0].simd;
        for bit in (0..weights.len().ilog2() as usize).rev() {
            let mut llr = marginalise_bit(weights, bit);
            if !self.priors.is_empty() {
                llr -= self.prior(simd, first_plane + bit, start);
            }
            self.write(llr, first_plane + bit, start);
        }
    }

    #[inline(always)]
    pub(super) fn write<S: Simd>(&mut self, values: Floats<S>, plane: usize, start: usize) {
        let symbols = self.frame.symbols;
        store_clipped(
            values,
            &mut self.planes[plane * symbols..][..symbols],
            start,
        );
    }
}

/// The LLR of `bit`, which must be the highest bit left in the labels. It is then marginalised out:
/// the lower half of `weights` gets the probabilities of the remaining bits.
#[inline(always)]
pub(super) fn marginalise_bit<S: Simd>(weights: &mut [Floats<S>], bit: usize) -> Floats<S> {
    let simd = weights[0].simd;
    let (clear, set) = weights[..2 << bit].split_at_mut(1 << bit);
    let (mut zero, mut one) = (splat(simd, 0.0), splat(simd, 0.0));
    for (clear, &set) in clear.iter_mut().zip(&*set) {
        zero += *clear;
        one += set;
        *clear += set;
    }
    ln(zero / one)
}

#[inline(always)]
pub(super) fn wide_flips<S: Simd>(simd: S, flips: [u8; LANES]) -> Words<S> {
    let mut wide = [0; LANES];
    for (wide, flip) in wide.iter_mut().zip(flips) {
        *wide = flip.into();
    }
    Words::load_array(simd, wide)
}

/// Reorders the signals so that they are indexed by the label as it was before the flips.
#[inline(always)]
fn descramble<S: Simd>(simd: S, flips: [u8; LANES], hypotheses: &mut [Hypothesis<S>]) {
    let flips = wide_flips(simd, flips);
    for bit in 0..hypotheses.len().ilog2() {
        let flipped = (flips & 1 << bit).simd_ne(0);
        for pair in 0..hypotheses.len() / 2 {
            let low = pair + (pair >> bit << bit);
            let high = low | 1 << bit;
            let (clear, set) = (hypotheses[low].signal, hypotheses[high].signal);
            hypotheses[low].signal = Complexes::select(flipped, set, clear);
            hypotheses[high].signal = Complexes::select(flipped, clear, set);
        }
    }
}

/// Fills `pairs` with each pair's squared distance from the received symbols.
#[inline(always)]
fn pair_distances<S: Simd>(
    received: Complexes<S>,
    a: &[Hypothesis<S>],
    b: &[Hypothesis<S>],
    pairs: &mut [Floats<S>],
) {
    let zero = splat(received.re.simd, 0.0);
    for (b, row) in b.iter().zip(pairs.chunks_exact_mut(a.len())) {
        let without_b = received.minus(b.signal);
        for (a, cost) in a.iter().zip(row) {
            *cost = without_b.minus(a.signal).energy_plus(zero);
        }
    }
}

/// Fills `pairs` with `e^(least cost - cost)`: each pair's probability relative to the most
/// probable. With `ADD`, they hold the costs of another dimension, which count too.
#[inline(always)]
fn pair_likelihoods<S: Simd, const ADD: bool>(
    received: Complexes<S>,
    a: &[Hypothesis<S>],
    b: &[Hypothesis<S>],
    pairs: &mut [Floats<S>],
) {
    let mut least = splat(received.re.simd, f32::MAX);
    for (b, row) in b.iter().zip(pairs.chunks_exact_mut(a.len())) {
        let without_b = received.minus(b.signal);
        for (a, cost) in a.iter().zip(row) {
            let prior = if ADD { *cost + a.cost } else { a.cost };
            *cost = without_b.minus(a.signal).energy_plus(prior + b.cost);
            least = least.min(*cost);
        }
    }
    for pair in pairs {
        *pair = exp((least - *pair).max(-COST_LIMIT));
    }
}
