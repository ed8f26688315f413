//! The joint trellis written out, and a plain loop over its branches: the yardstick for speed.

use std::sync::Arc;

use super::{LEAST_WEIGHT, TrellisDecoder};
use crate::code::{Field, Prng, RingCode, Trellis};
use crate::simd::{Aligned, LANES};

/// About as many as a block has on the air.
const STEPS: usize = 64;

struct JointBranch {
    from: u16,
    to: u16,
    label: u16,
    digits: u16,
}

/// The vector decoder and the plain loop, each with the same 16 blocks of random likelihoods.
pub(crate) struct Race {
    pub(super) decoder: TrellisDecoder,
    likelihoods: Aligned,
    pub(super) posteriors: Aligned,
    branches: Vec<JointBranch>,
    states: usize,
    /// The same likelihoods, one block after another.
    blocks: Vec<Vec<f32>>,
    forward: Vec<f32>,
    pub(super) plain_posteriors: Vec<Vec<f32>>,
}

impl Race {
    /// On the usual code over the field.
    pub(crate) fn new(field: Field) -> Self {
        let (trellis, q) = (
            Arc::new(Trellis::new(&RingCode::usual(field))),
            field.size(),
        );
        let (mut likelihoods, mut prng) = (Aligned::new(STEPS * q.pow(4), 0.0), Prng::new(1));
        (likelihoods.as_flattened_mut()).fill_with(|| (prng.below(100) as f32 / -10.0).exp());
        let block = |lane| likelihoods.iter().map(|vector| vector[lane]).collect();
        let states = trellis.states().pow(2);
        Self {
            blocks: (0..LANES).map(block).collect(),
            branches: joint_branches(&trellis),
            decoder: TrellisDecoder::new(trellis, 2),
            posteriors: Aligned::new(STEPS * q * q, 0.0),
            forward: vec![0.0; (STEPS + 1) * states],
            plain_posteriors: vec![vec![0.0; STEPS * q * q]; LANES],
            likelihoods,
            states,
        }
    }

    /// The branches that one run of either decoder goes over, in both directions.
    pub(crate) fn branches_per_run(&self) -> usize {
        LANES * STEPS * self.branches.len()
    }

    pub(crate) fn run_vector(&mut self) {
        self.decoder.decode(&self.likelihoods, &mut self.posteriors);
    }

    pub(crate) fn run_scalar(&mut self) {
        for block in 0..LANES {
            self.decode_plainly(block);
        }
    }

    fn decode_plainly(&mut self, block: usize) {
        let (states, posteriors) = (self.states, &mut self.plain_posteriors[block]);
        let steps = self.blocks[block].chunks_exact(self.blocks[block].len() / STEPS);
        self.forward.fill(0.0);
        self.forward[0] = 1.0;
        for (step, likelihoods) in steps.clone().enumerate() {
            let (before, after) = self.forward[step * states..][..2 * states].split_at_mut(states);
            for branch in &self.branches {
                after[usize::from(branch.to)] +=
                    before[usize::from(branch.from)] * likelihoods[usize::from(branch.label)];
            }
            normalise(after);
        }

        let (mut after, mut before) = (vec![0.0; states], vec![0.0; states]);
        after[0] = 1.0;
        posteriors.fill(0.0);
        let pairs = posteriors.len() / STEPS;
        let steps = steps.zip(self.forward.chunks_exact(states));
        for ((likelihoods, forward), posterior) in
            steps.zip(posteriors.chunks_exact_mut(pairs)).rev()
        {
            before.fill(0.0);
            for branch in &self.branches {
                let onward = after[usize::from(branch.to)] * likelihoods[usize::from(branch.label)];
                before[usize::from(branch.from)] += onward;
                posterior[usize::from(branch.digits)] += forward[usize::from(branch.from)] * onward;
            }
            normalise(&mut before);
            std::mem::swap(&mut after, &mut before);
        }
    }
}

fn joint_branches(trellis: &Trellis) -> Vec<JointBranch> {
    let (q, states) = (trellis.field().size(), trellis.states());
    let single = || trellis.outgoing().iter().enumerate();
    let pairs = single().flat_map(|a| single().map(move |b| (a, b)));
    let branches = pairs.map(|((index_a, a), (index_b, b))| JointBranch {
        from: (index_a / q * states + index_b / q) as u16,
        to: u16::from(a.state) * states as u16 + u16::from(b.state),
        label: u16::from(a.label) * (q * q) as u16 + u16::from(b.label),
        digits: (index_a % q * q + index_b % q) as u16,
    });
    branches.collect()
}

fn normalise(states: &mut [f32]) {
    let scale = states.iter().sum::<f32>().recip();
    for state in states {
        *state = *state * scale + LEAST_WEIGHT;
    }
}
