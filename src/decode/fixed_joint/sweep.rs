//! The passes over one frame.

use crate::decode::shape::Shape;
use crate::simd::*;

pub(super) const STATES: usize = 16;

/// Steps of a logarithm in a factor of two.
pub(super) const PER_DOUBLING: i16 = 128;

/// The weight of the likeliest state, such that those of all add up within 15 bits.
const TOP: f32 = 2040.0;

/// The least weight that a check gives a state, of 16 times [`TOP`]. Below it lies the rounding.
const FLOOR: i16 = 16;

/// What is taken off a message's logarithms, so that they lie around zero.
const MIDDLE: i16 = (720f32.to_bits() >> 16) as i16;

type Four<S> = [<S as Simd>::i16s; 4];

/// One iteration, and then a decision on every column.
pub(super) struct Sweep<'a> {
    pub(super) shape: &'a Shape,
    /// By block column, and then by state.
    pub(super) beliefs: &'a mut [i16],
    /// For each row, by vector of checks, then by block, then by state.
    pub(super) messages: &'a mut [i16],
    pub(super) scratch: &'a mut [i16],
    pub(super) decisions: &'a mut [i16],
}

impl Kernel for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self {
            shape,
            beliefs,
            mut messages,
            scratch,
            decisions,
        } = self;
        let (width, edge) = (S::i16s::LEN, STATES * S::i16s::LEN);
        for row in &shape.rows {
            let own = messages.split_off_mut(..STATES * shape.padded * row.len());
            let (own, size) = (own.expect("messages for every row"), edge * row.len());
            // All of a row's checks hear their columns before any answers, since that turns the beliefs.
            for (place, block) in row.iter().enumerate() {
                let (column, turn) = (
                    STATES * block.written as usize,
                    (block.read - block.written) as usize,
                );
                for vector in 0..shape.padded / width {
                    let own = &mut own[vector * size + place * edge..][..edge];
                    let mut start = column + turn + vector * width;
                    for own in own.chunks_exact_mut(width) {
                        (get(simd, beliefs, start) - get(simd, own, 0)).store_slice(own);
                        start += shape.stride;
                    }
                }
            }
            let (spectra, others) = scratch[..2 * size].split_at_mut(size);
            for vector in 0..shape.padded / width {
                let own = &mut own[vector * size..][..size];
                for place in 0..row.len() {
                    transform(
                        simd,
                        &own[place * edge..][..edge],
                        &mut spectra[place * edge..][..edge],
                    );
                }
                multiply(simd, spectra, others);
                for (place, block) in row.iter().enumerate() {
                    let beliefs = &mut beliefs[STATES * block.written as usize + vector * width..];
                    answer(
                        simd,
                        shape,
                        &mut others[place * edge..][..edge],
                        &mut own[place * edge..][..edge],
                        beliefs,
                    );
                }
            }
        }
        for (column, decisions) in decisions.chunks_exact_mut(shape.stride).enumerate() {
            for lane in (0..shape.stride).step_by(width) {
                let mut best = S::i16s::splat(simd, i16::MIN);
                for state in 0..STATES {
                    let belief = get(
                        simd,
                        beliefs,
                        (column * STATES + state) * shape.stride + lane,
                    );
                    best = best.max(belief & !3 | ((state ^ state >> 2) & 3) as i16);
                }
                put::<S>(best & 3, decisions, lane);
            }
        }
    }
}

/// From an edge's logarithms to the spectrum of its distribution, as fractions.
#[inline(always)]
fn transform<S: Simd>(simd: S, own: &[i16], spectrum: &mut [i16]) {
    let (width, top) = (
        S::i16s::LEN,
        S::u16s::splat(simd, (TOP.to_bits() >> 16) as u16),
    );
    let mut best = get(simd, own, 0);
    for state in 1..STATES {
        best = best.max(get(simd, own, state * width));
    }
    let mut total = S::i16s::splat(simd, 0);
    for first in (0..STATES).step_by(4) {
        let mut weights = [best; 4];
        for (state, weight) in (first..).zip(&mut weights) {
            let logarithms: S::u32s = top
                .saturating_sub((best - get(simd, own, state * width)).cast_unsigned())
                .bitcast();
            *weight = whole::<S>(
                (logarithms << 16).bitcast(),
                (logarithms & 0xffff_0000).bitcast(),
            );
        }
        let bins = hadamard::<S>(weights);
        total += bins[0];
        put_four::<S>(bins, spectrum, first, 1);
    }
    let ([low, high], wanted) = (
        floats::<S>(total),
        S::f32s::splat(simd, (TOP - 1.0) * 32768.0),
    );
    let scale = whole::<S>(wanted / low, wanted / high);
    for first in 0..4 {
        let mut bins = hadamard::<S>(get_four(simd, spectrum, first, 4));
        for bin in &mut bins {
            *bin = times::<S>(*bin, scale) << 4;
        }
        put_four::<S>(bins, spectrum, first, 4);
    }
    // Rounding must not make all the states less likely together.
    put::<S>(S::i16s::splat(simd, i16::MAX), spectrum, 0);
}

/// For each edge, the product of the others' spectra, times [`TOP`].
#[inline(always)]
fn multiply<S: Simd>(simd: S, spectra: &[i16], others: &mut [i16]) {
    /// Bins that go along the row together.
    const TOGETHER: usize = 8;
    let (width, run, edges) = (
        S::i16s::LEN,
        TOGETHER * S::i16s::LEN,
        spectra.len() / (STATES * S::i16s::LEN),
    );
    for first in [0, run] {
        let mut before = [S::i16s::splat(simd, i16::MAX); TOGETHER];
        for start in (0..edges).map(|edge| first + edge * STATES * width) {
            let (spectrum, others) = (&spectra[start..][..run], &mut others[start..][..run]);
            for (bin, before) in before.iter_mut().enumerate() {
                put::<S>(*before, others, bin * width);
                *before = times::<S>(*before, get(simd, spectrum, bin * width));
            }
        }
        let mut after = [S::i16s::splat(simd, TOP as i16); TOGETHER];
        for start in (0..edges).rev().map(|edge| first + edge * STATES * width) {
            let (spectrum, others) = (&spectra[start..][..run], &mut others[start..][..run]);
            for (bin, after) in after.iter_mut().enumerate() {
                put::<S>(
                    times::<S>(*after, get(simd, others, bin * width)),
                    others,
                    bin * width,
                );
                *after = times::<S>(*after, get(simd, spectrum, bin * width));
            }
        }
    }
}

/// Puts an edge's new message in the place of what its column has said, and both into its beliefs.
#[inline(always)]
fn answer<S: Simd>(
    simd: S,
    shape: &Shape,
    others: &mut [i16],
    own: &mut [i16],
    beliefs: &mut [i16],
) {
    let width = S::i16s::LEN;
    for first in 0..4 {
        put_four::<S>(
            hadamard::<S>(get_four(simd, others, first, 4)),
            others,
            first,
            4,
        );
    }
    for first in (0..STATES).step_by(4) {
        let (mut messages, mut sums) = (
            hadamard::<S>(get_four(simd, others, first, 1)),
            get_four(simd, own, first, 1),
        );
        for (message, sum) in messages.iter_mut().zip(&mut sums) {
            let [low, high] = floats::<S>((*message).max(FLOOR));
            let logarithms: S::u32s =
                low.bitcast::<S::u32s>() >> 16 | high.bitcast::<S::u32s>() & 0xffff_0000;
            *message = logarithms.bitcast::<S::i16s>() - MIDDLE;
            *sum += *message;
        }
        put_four::<S>(messages, own, first, 1);
        for (state, &sum) in (first..).zip(&sums) {
            let copies = &mut beliefs[state * shape.stride..][..shape.size + width];
            put::<S>(sum, copies, 0);
            put::<S>(sum, copies, shape.size);
        }
    }
}

/// The transform of 16 states is two of these in turn.
#[inline(always)]
fn hadamard<S: Simd>([a, b, c, d]: Four<S>) -> Four<S> {
    let [a, b, c, d] = [a + b, a - b, c + d, c - d];
    [a + c, b + d, a - c, b - d]
}

/// The vectors of four states that lie `apart`.
#[inline(always)]
fn get_four<S: Simd>(simd: S, values: &[i16], first: usize, apart: usize) -> Four<S> {
    let mut four = [S::i16s::splat(simd, 0); 4];
    for (index, vector) in four.iter_mut().enumerate() {
        *vector = get(simd, values, (first + index * apart) * S::i16s::LEN);
    }
    four
}

#[inline(always)]
fn put_four<S: Simd>(four: Four<S>, values: &mut [i16], first: usize, apart: usize) {
    for (index, &vector) in four.iter().enumerate() {
        put::<S>(vector, values, (first + index * apart) * S::i16s::LEN);
    }
}

/// The even lanes and the odd ones, which are not negative.
#[inline(always)]
fn floats<S: Simd>(numbers: S::i16s) -> [S::f32s; 2] {
    let pairs: S::i32s = numbers.bitcast();
    [(pairs & 0xffff).to_float(), (pairs >> 16).to_float()]
}

/// The reverse, rounded down.
#[inline(always)]
fn whole<S: Simd>(even: S::f32s, odd: S::f32s) -> S::i16s {
    (even.to_int::<S::i32s>() | odd.to_int::<S::i32s>() << 16).bitcast()
}

#[inline(always)]
fn get<S: Simd>(simd: S, values: &[i16], start: usize) -> S::i16s {
    S::i16s::from_slice(simd, &values[start..start + S::i16s::LEN])
}

#[inline(always)]
fn put<S: Simd>(vector: S::i16s, values: &mut [i16], start: usize) {
    vector.store_slice(&mut values[start..start + S::i16s::LEN]);
}

/// Counts the checks that fail in either word.
pub(super) struct Faults<'a> {
    pub(super) shape: &'a Shape,
    pub(super) decisions: &'a [i16],
    pub(super) enough: u32,
}

impl Kernel for Faults<'_> {
    type Output = u32;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> u32 {
        let (size, width, mut faults) = (self.shape.size, S::i16s::LEN, 0);
        for row in &self.shape.rows {
            for lane in (0..size).step_by(width) {
                let mut parity = S::i16s::splat(simd, 0);
                for block in row {
                    parity ^= get(simd, self.decisions, lane + block.resting as usize);
                }
                faults += (parity.simd_gt(0).to_bitmask() & self.shape.own_lanes(lane, width))
                    .count_ones();
            }
            if faults >= self.enough {
                break;
            }
        }
        faults
    }
}
