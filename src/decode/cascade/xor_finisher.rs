//! Ends a joint decoding early, by binary min-sum on the two words of the XOR.
//!
//! Joint iterations are needed only to get a frame past the stretch where it converges slowly. From
//! there on, the XOR's posterior LLRs are good enough for the binary decoder, whose iterations cost a
//! tenth as much. If that fails, the joint decoder goes on as if nothing had been tried.

use crate::code::ParityMatrix;
use crate::decode::control::{EarlyTermination, Iterate, Verdict};
use crate::decode::fixed_joint::FixedJoint;
use crate::decode::min_sum::{MinSum, MinSumRule};
use crate::simd::Backend;

/// Min-sum is first tried once fewer than this share of the checks is unsatisfied. This and
/// the next three were tuned for speed on rates 1/3 to 2/3. None of them changes the error rate much.
const FIRST_TRY: f32 = 0.25;

/// It is tried again once their number has fallen to this share of that at the last try.
const NEXT_TRY: f32 = 0.8;

/// The posteriors hold the checks' messages already, which min-sum counts again. So they are scaled by this.
const DISCOUNT: f32 = 0.5;

const MAX_ITERATIONS: u32 = 12;

pub(super) struct XorFinisher {
    decoder: MinSum,
    checks: usize,
    llrs: Vec<f32>,
    words: [Vec<u8>; 2],
    /// Whether `words` are those of the current frame.
    has_words: bool,
    /// The syndrome weight under which the next try is made.
    next_try: f32,
}

/// A joint decoder with a frame, and the finisher that looks at it after each iteration.
pub(super) struct JointWithFinisher<'a>(&'a mut FixedJoint, &'a mut XorFinisher);

impl XorFinisher {
    /// `None` unless the matrix is quasi-cyclic.
    pub(super) fn new(matrix: &ParityMatrix) -> Option<Self> {
        Some(Self {
            decoder: MinSum::new(matrix, MinSumRule::Corrected, Backend::best())?,
            checks: matrix.rows(),
            llrs: Vec::new(),
            words: Default::default(),
            has_words: false,
            next_try: 0.0,
        })
    }

    /// Follows a decoder that has just been given a frame.
    pub(super) fn follow<'a>(&'a mut self, joint: &'a mut FixedJoint) -> JointWithFinisher<'a> {
        (self.has_words, self.next_try) = (false, FIRST_TRY * self.checks as f32);
        JointWithFinisher(joint, self)
    }

    /// A word of the XOR, if min-sum has finished the latest frame.
    pub(super) fn word(&self, index: usize) -> Option<&[u8]> {
        self.has_words.then(|| &self.words[index][..])
    }

    /// Says whether both words have converged.
    fn try_on(&mut self, joint: &FixedJoint) -> bool {
        let weight = joint.syndrome_weight() as f32;
        if weight >= self.next_try {
            return false;
        }
        self.next_try = NEXT_TRY * weight;
        self.has_words = self.words.iter_mut().enumerate().all(|(plane, word)| {
            joint.xor_llrs(plane, DISCOUNT, &mut self.llrs);
            self.decoder.start(&self.llrs);
            let verdict = self
                .decoder
                .iterate_until_stalled(MAX_ITERATIONS, EarlyTermination::SHORT);
            self.decoder.word(word);
            verdict.converged
        });
        self.has_words
    }
}

impl Iterate for JointWithFinisher<'_> {
    /// Only the joint iterations are counted.
    fn iterate(&mut self, limit: u32) -> Verdict {
        Verdict::until_converged(limit, || {
            self.0.iterate(1).converged || self.1.try_on(self.0)
        })
    }

    fn syndrome_weight(&self) -> u32 {
        self.0.syndrome_weight()
    }
}
