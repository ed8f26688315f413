//! One layered min-sum iteration on a quasi-cyclic code, and its syndrome weight.

use super::check_node::{CheckNode, CheckOutput, load_bytes};
use crate::decode::layout::{Block, QcLayout};
use crate::simd::*;

/// Vectors of checks that are updated in one pass over a layer. AVX2 has registers for the state of
/// three.
const VECTORS_PER_PASS: usize = 3;

/// One iteration: every layer in turn.
pub(super) struct Iteration<'a, const CORRECTED: bool> {
    pub(super) layout: &'a QcLayout,
    pub(super) posteriors: &'a mut [i8],
    pub(super) messages: &'a mut [i8],
    pub(super) outputs: &'a mut [i8],
}

impl<const CORRECTED: bool> Kernel for Iteration<'_, CORRECTED> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        let mut first = 0;
        for row in &self.layout.rows {
            self.update_layer(simd, row, first);
            first += row.len() * self.layout.padded;
        }
    }
}

impl<const CORRECTED: bool> Iteration<'_, CORRECTED> {
    /// Check-node update of one layer. All its reads come before any write, since writing a block
    /// column changes that column's rotation.
    #[inline(always)]
    fn update_layer<S: Simd>(&mut self, simd: S, row: &[Block], first: usize) {
        let (padded, step) = (self.layout.padded, VECTORS_PER_PASS * S::i8s::LEN);
        let mut lane = 0;
        while lane < padded {
            let messages = first + lane * row.len();
            match (padded - lane) / S::i8s::LEN {
                1 => self.variable_to_check::<S, 1>(simd, row, lane, messages),
                2 => self.variable_to_check::<S, 2>(simd, row, lane, messages),
                _ => self.variable_to_check::<S, VECTORS_PER_PASS>(simd, row, lane, messages),
            }
            lane += step;
        }
        lane = 0;
        while lane < padded {
            let messages = first + lane * row.len();
            match (padded - lane) / S::i8s::LEN {
                1 => self.check_to_variable::<S, 1>(simd, row, lane, messages),
                2 => self.check_to_variable::<S, 2>(simd, row, lane, messages),
                _ => self.check_to_variable::<S, VECTORS_PER_PASS>(simd, row, lane, messages),
            }
            lane += step;
        }
    }

    /// Variable-to-check update: `v2c = posterior - c2v`, stored over the old `c2v`. Leaves the
    /// checks' results in `outputs`.
    #[inline(always)]
    fn variable_to_check<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        row: &[Block],
        lane: usize,
        first: usize,
    ) {
        let (width, mut check_nodes) = (S::i8s::LEN, [CheckNode::<S, CORRECTED>::new(simd); N]);
        for (block, messages) in
            (row.iter()).zip(self.messages[first..].chunks_exact_mut(N * width))
        {
            let posteriors = &self.posteriors[lane + block.read as usize..][..N * width];
            for (vector, check_node) in check_nodes.iter_mut().enumerate() {
                let start = vector * width;
                let v2c = load_bytes(simd, posteriors, start)
                    .saturating_sub(load_bytes(simd, messages, start));
                check_node.add_input(v2c);
                store_vector(v2c, messages, start);
            }
        }
        let size = CheckOutput::<S>::VECTORS * width;
        let outputs = &mut self.outputs[CheckOutput::<S>::VECTORS * lane..][..N * size];
        for (vector, check_node) in check_nodes.into_iter().enumerate() {
            check_node
                .output(row.len())
                .store(&mut outputs[vector * size..]);
        }
    }

    /// Check-to-variable update: stores the new `c2v` over `v2c`, and `posterior = v2c + c2v` in
    /// both copies of the block column.
    #[inline(always)]
    fn check_to_variable<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        row: &[Block],
        lane: usize,
        first: usize,
    ) {
        let (width, size) = (S::i8s::LEN, CheckOutput::<S>::VECTORS * S::i8s::LEN);
        let stored = &self.outputs[CheckOutput::<S>::VECTORS * lane..][..N * size];
        let mut outputs = [CheckOutput::load(simd, stored); N];
        for (vector, output) in outputs.iter_mut().enumerate() {
            *output = CheckOutput::load(simd, &stored[vector * size..]);
        }
        let second_copy = self.layout.size;
        for (block, messages) in
            (row.iter()).zip(self.messages[first..].chunks_exact_mut(N * width))
        {
            let mut posteriors = [S::i8s::splat(simd, 0); N];
            for (vector, output) in outputs.iter().enumerate() {
                let c2v;
                (posteriors[vector], c2v) =
                    output.check_to_variable(load_bytes(simd, messages, vector * width));
                store_vector(c2v, messages, vector * width);
            }
            for copy in [0, second_copy] {
                let target =
                    &mut self.posteriors[lane + copy + block.write as usize..][..N * width];
                for (vector, &posterior) in posteriors.iter().enumerate() {
                    store_vector(posterior, target, vector * width);
                }
            }
        }
    }
}

/// Counts the unsatisfied checks, up to `enough`. If there are none, it counts the posteriors that
/// are zero, so that a frame of erasures does not pass for a codeword.
pub(super) struct SyndromeWeight<'a> {
    pub(super) layout: &'a QcLayout,
    pub(super) posteriors: &'a [i8],
    pub(super) enough: u32,
}

impl Kernel for SyndromeWeight<'_> {
    type Output = u32;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> u32 {
        let (size, width) = (self.layout.size, S::i8s::LEN);
        let mut weight = self.layout.syndrome_weight(
            width,
            self.enough,
            #[inline(always)]
            |row, lane| {
                let mut parity = S::i8s::splat(simd, 0);
                for block in row {
                    parity ^= load_bytes(simd, self.posteriors, lane + block.resting as usize);
                }
                parity.simd_lt(0).to_bitmask()
            },
        );
        if weight > 0 {
            return weight;
        }
        for column in self.posteriors.chunks_exact(self.layout.stride) {
            for lane in (0..size).step_by(width) {
                let zeros = load_bytes(simd, column, lane).simd_eq(0).to_bitmask();
                weight += (zeros & self.layout.valid_lanes(lane, width)).count_ones();
            }
        }
        weight
    }
}
