//! The forward and backward passes of Bahl, Cocke, Jelinek and Raviv, on 16 blocks at a time.

use super::state::{LEAST_WEIGHT, TrellisDecoder};
use crate::code::Branch;
use crate::simd::*;

pub(super) struct Passes<'a> {
    pub(super) decoder: &'a mut TrellisDecoder,
    pub(super) likelihoods: &'a [Stored],
    pub(super) posteriors: &'a mut [Stored],
}

/// One direction's branches: `A` at each state of user A, and `B` at each of user B.
#[derive(Clone, Copy)]
struct Product<'a, const A: usize, const B: usize> {
    a: &'a [[Branch; A]],
    b: &'a [[Branch; B]],
}

impl Kernel for Passes<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        match (self.decoder.trellis.field().size(), self.decoder.users) {
            (3, 1) => self.both::<S, 3, 1>(simd),
            (3, _) => self.both::<S, 3, 3>(simd),
            (5, 1) => self.both::<S, 5, 1>(simd),
            (5, _) => self.both::<S, 5, 5>(simd),
            (_, 1) => self.both::<S, 7, 1>(simd),
            (_, _) => self.both::<S, 7, 7>(simd),
        }
    }
}

impl Passes<'_> {
    #[inline(always)]
    fn both<S: Simd, const A: usize, const B: usize>(self, simd: S) {
        let TrellisDecoder {
            trellis,
            forward,
            backward,
            ..
        } = self.decoder;
        let incoming = Product::<A, B>::new(trellis.incoming());
        let outgoing = Product::<A, B>::new(trellis.outgoing());
        let states = incoming.a.len() * incoming.b.len();
        let likelihoods = self.likelihoods.chunks_exact(A * A * B * B);

        let mut steps = forward.chunks_exact_mut(states);
        let Some(mut before) = steps.next() else {
            return;
        };
        in_state_zero(before);
        for (after, likelihoods) in steps.zip(likelihoods.clone()) {
            incoming.forward_step(simd, before, likelihoods, after);
            before = after;
        }

        let (mut after, mut before) = backward.split_at_mut(states);
        in_state_zero(after);
        let steps = forward.chunks_exact(states).zip(likelihoods);
        for ((forward, likelihoods), posterior) in
            steps.zip(self.posteriors.chunks_exact_mut(A * B)).rev()
        {
            let weights = outgoing.backward_step(simd, after, likelihoods, forward, before);
            for (weight, stored) in weights.as_flattened().iter().zip(posterior) {
                weight.store_array(stored);
            }
            std::mem::swap(&mut after, &mut before);
        }
    }
}

fn in_state_zero(states: &mut [Stored]) {
    states.fill([0.0; LANES]);
    states[0] = [1.0; LANES];
}

impl<'a, const A: usize, const B: usize> Product<'a, A, B> {
    /// A single user is paired with one that has one state and one label.
    #[inline(always)]
    fn new(branches: &'a [Branch]) -> Self {
        const SILENT: &[Branch] = &[Branch { state: 0, label: 0 }];
        Self {
            a: branches.as_chunks().0,
            b: if B == 1 { SILENT } else { branches }.as_chunks().0,
        }
    }

    /// The rows of states and of likelihoods that A's branches select. They stay in the first-level
    /// cache while B goes through all of its states.
    #[inline(always)]
    fn rows<'b>(
        self,
        branches: &[Branch; A],
        states: &'b [Stored],
        likelihoods: &'b [Stored],
    ) -> [(&'b [Stored], &'b [Stored]); A] {
        let mut rows = [(states, likelihoods); A];
        for (row, branch) in rows.iter_mut().zip(branches) {
            *row = (
                &states[usize::from(branch.state) * self.b.len()..][..self.b.len()],
                &likelihoods[usize::from(branch.label) * B * B..][..B * B],
            );
        }
        rows
    }

    /// The forward recursion: α'(s') = Σ α(s) γ(s, s') over the branches into s', where γ is the
    /// likelihood of the branch's labels.
    #[inline(always)]
    fn forward_step<S: Simd>(
        self,
        simd: S,
        before: &[Stored],
        likelihoods: &[Stored],
        after: &mut [Stored],
    ) {
        let mut total = splat(simd, 0.0);
        for (into_a, after) in self.a.iter().zip(after.chunks_exact_mut(self.b.len())) {
            let rows = self.rows(into_a, before, likelihoods);
            for (into_b, after) in self.b.iter().zip(after) {
                let mut sums = [splat(simd, 0.0); A];
                for branch in into_b {
                    for (sum, (states, likelihoods)) in sums.iter_mut().zip(rows) {
                        let state = load(simd, &states[usize::from(branch.state)]);
                        let likelihood = load(simd, &likelihoods[usize::from(branch.label)]);
                        *sum = state.mul_add(likelihood, *sum);
                    }
                }
                total += store_sum(sums, after);
            }
        }
        normalise(after, total);
    }

    /// The backward recursion: β(s) = Σ γ(s, s') β'(s') over the branches out of s. Returns the
    /// posterior weight Σ α(s) γ(s, s') β'(s') of each pair of message digits at this step.
    #[inline(always)]
    fn backward_step<S: Simd>(
        self,
        simd: S,
        after: &[Stored],
        likelihoods: &[Stored],
        forward: &[Stored],
        before: &mut [Stored],
    ) -> [[Floats<S>; B]; A] {
        let mut total = splat(simd, 0.0);
        let mut weights = [[splat(simd, 0.0); B]; A];
        let states =
            (forward.chunks_exact(self.b.len())).zip(before.chunks_exact_mut(self.b.len()));
        for (from_a, (forward, before)) in self.a.iter().zip(states) {
            let rows = self.rows(from_a, after, likelihoods);
            for ((from_b, forward), before) in self.b.iter().zip(forward).zip(before) {
                let (forward, mut sums) = (load(simd, forward), [splat(simd, 0.0); A]);
                for (b, branch) in from_b.iter().enumerate() {
                    for (a, (states, likelihoods)) in rows.iter().enumerate() {
                        let onward = load(simd, &states[usize::from(branch.state)])
                            * load(simd, &likelihoods[usize::from(branch.label)]);
                        sums[a] += onward;
                        weights[a][b] = forward.mul_add(onward, weights[a][b]);
                    }
                }
                total += store_sum(sums, before);
            }
        }
        normalise(before, total);
        weights
    }
}

#[inline(always)]
fn store_sum<S: Simd, const N: usize>(terms: [Floats<S>; N], stored: &mut Stored) -> Floats<S> {
    let mut sum = terms[0];
    for &term in &terms[1..] {
        sum += term;
    }
    sum.store_array(stored);
    sum
}

#[inline(always)]
fn normalise<S: Simd>(states: &mut [Stored], total: Floats<S>) {
    let scale = splat(total.simd, 1.0) / total;
    for state in states {
        (load(total.simd, state).mul_add(scale, LEAST_WEIGHT)).store_array(state);
    }
}
