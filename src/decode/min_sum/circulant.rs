//! One frame of a quasi-cyclic code, with a circulant's checks across the lanes.

use super::rule::{Rule, quantise};
use super::sweep::{Faults, Sweep};
use crate::code::ParityMatrix;
use crate::decode::shape::Shape;
use crate::decode::{Iterate, Verdict};
use crate::simd::*;

/// A min-sum decoder for one frame at a time. It allocates nothing after it is made.
pub(crate) struct MinSum {
    backend: Backend,
    rule: Rule,
    shape: Shape,
    priors: Vec<i8>,
    beliefs: AlignedBytes,
    /// For each block, what its checks last said.
    messages: AlignedBytes,
    replies: AlignedBytes,
}

impl MinSum {
    /// `None` unless the matrix is made of circulants, with at most one in each block.
    pub(crate) fn new(matrix: &ParityMatrix, rule: Rule, backend: Backend) -> Option<Self> {
        let shape = Shape::new(matrix, backend.byte_lanes())?;
        Some(Self {
            backend,
            rule,
            priors: vec![0; matrix.columns()],
            beliefs: AlignedBytes::new(shape.beliefs()),
            messages: AlignedBytes::new(shape.messages()),
            replies: AlignedBytes::new(3 * shape.padded),
            shape,
        })
    }

    /// Whether most lanes are used, so that a batch would be no faster.
    pub(crate) fn fills_lanes(&self) -> bool {
        4 * self.shape.size >= 3 * self.shape.padded
    }

    /// Begins a frame.
    pub(crate) fn start(&mut self, llrs: &[f32]) {
        assert_eq!(llrs.len(), self.priors.len(), "LLRs in a frame");
        quantise(self.rule, llrs, &mut self.priors);
        self.shape.spread(&self.priors, &mut self.beliefs, 1);
        self.messages.fill(0);
    }

    /// Begins a frame of which nothing is known until it is [revised](Self::revise).
    pub(crate) fn clear(&mut self) {
        self.priors.fill(0);
        self.beliefs.fill(0);
        self.messages.fill(0);
    }

    /// Gives the frame new LLRs, in steps, which it uses up. It keeps what the checks have found.
    pub(crate) fn revise(&mut self, steps: &mut [i8]) {
        let most = self.rule.most_prior();
        let (shape, beliefs, priors) = (&self.shape, &mut *self.beliefs, &mut self.priors);
        vectorised(
            #[inline(always)]
            || {
                for (column, beliefs) in shape.columns(beliefs).enumerate() {
                    let (priors, steps) = (
                        &mut priors[column * shape.size..],
                        &mut steps[column * shape.size..],
                    );
                    for ((belief, prior), step) in beliefs.iter().zip(priors).zip(steps) {
                        let found = belief.saturating_sub(*prior);
                        *step = found.saturating_add((*step).clamp(-most, most));
                        *prior = *step - found;
                    }
                }
            },
        );
        shape.spread(steps, beliefs, 1);
    }

    /// Fills `steps` with what the checks alone say of each bit.
    pub(crate) fn extrinsic(&self, steps: &mut [i8]) {
        self.tell(steps, i8::saturating_sub);
    }

    /// Fills `steps` with the LLRs of bits that are surely what they seem.
    pub(crate) fn certainty(&self, steps: &mut [i8]) {
        self.tell(
            steps,
            |belief, _| if belief < 0 { -i8::MAX } else { i8::MAX },
        );
    }

    /// Replaces `word` with the likelier value of each bit, one in each byte.
    pub(crate) fn word(&self, word: &mut Vec<u8>) {
        word.resize(self.priors.len(), 0);
        self.tell(word, |belief, _| u8::from(belief < 0));
    }

    /// Fills `values` with a function of each bit's belief and prior.
    pub(super) fn tell<T>(&self, values: &mut [T], of: impl Fn(i8, i8) -> T) {
        let size = self.shape.size;
        vectorised(
            #[inline(always)]
            || {
                for (column, beliefs) in self.shape.columns(&self.beliefs).enumerate() {
                    let bits = beliefs.iter().zip(&self.priors[column * size..]);
                    for (value, (&belief, &prior)) in values[column * size..].iter_mut().zip(bits) {
                        *value = of(belief, prior);
                    }
                }
            },
        );
    }

    fn sweep<const CORRECTED: bool>(&mut self) {
        self.backend.run(Sweep::<CORRECTED> {
            shape: &self.shape,
            beliefs: &mut self.beliefs,
            messages: &mut self.messages,
            replies: &mut self.replies,
        });
    }

    /// It stops counting once it has `enough`.
    fn faults(&self, enough: u32) -> u32 {
        self.backend.run(Faults {
            shape: &self.shape,
            beliefs: &self.beliefs,
            enough,
        })
    }
}

impl Iterate for MinSum {
    fn iterate(&mut self, limit: u32) -> Verdict {
        Verdict::of_steps(limit, || {
            match self.rule {
                Rule::Offset => self.sweep::<false>(),
                Rule::Corrected => self.sweep::<true>(),
            }
            self.faults(1) == 0
        })
    }

    fn failing(&self) -> u32 {
        self.faults(u32::MAX)
    }
}
