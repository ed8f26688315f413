//! A collision of two square QAMs, demapped in bytes for the 8-bit decoders.
//!
//! Once a point of one user's is taken away, the two axes of the other are independent. So a symbol
//! needs a *cost*, minus the logarithm of a likelihood, only for each of the first's points with each
//! of the second's levels. LLRs come out within about 0.3 of the exact ones, and at most 21.

use super::costs::Fill;
use super::marginals::{Marginals, Wanted};
use super::pair::{GROUP, QamPair, Row};
use crate::modem::demap::demapper::Demapper;
use crate::modem::demap::separable::Pam;
use crate::simd::{Backend, STEPS_PER_NAT, vectorised};
use crate::units::User;

/// The user whose points are listed may have up to 16, and the rows of a group are then at most these.
const MOST_ROWS: usize = 128;

/// A frame whose `a` is taken axis by axis, and whose `b` point by point.
pub(crate) struct RoughDemapper<'a> {
    backend: Backend,
    pair: QamPair<'a>,
}

/// A frame's costs, for a detector that passes over them again and again.
#[derive(Default)]
pub(crate) struct PairCosts(Vec<Row>);

impl<'a> RoughDemapper<'a> {
    /// `None` unless both constellations are squares, and small enough. Where the methods speak of
    /// B, they mean the user `listed`, and by A the other.
    pub(crate) fn new(exact: Demapper<'a>, listed: User) -> Option<Self> {
        let Demapper { backend, mut frame } = exact;
        if listed == User::A {
            std::mem::swap(&mut frame.a, &mut frame.b);
        }
        let pams = [Pam::of(frame.a.points)?, Pam::of(frame.b.points)?];
        let pair = QamPair { frame, pams };
        (pair.frame.b.points.len() <= 16 && pair.rows() <= MOST_ROWS)
            .then_some(Self { backend, pair })
    }

    /// Bytes from one plane to the next.
    pub(crate) fn stride(&self) -> usize {
        self.pair.stride()
    }

    /// The LLRs of each bit of the XOR of two labels of one size.
    pub(crate) fn xor_llrs(&self, planes: &mut Vec<f32>) {
        self.llrs(Wanted::Xor, planes);
    }

    /// The LLRs of each of B's bits.
    pub(crate) fn listed_llrs(&self, planes: &mut Vec<f32>) {
        self.llrs(Wanted::Listed, planes);
    }

    pub(crate) fn weigh(&self, costs: &mut PairCosts) {
        costs
            .0
            .resize(self.pair.rows() * self.stride() / GROUP, [0; GROUP]);
        self.fill(0, &mut costs.0);
    }

    /// The LLRs of each of A's bits and then of each of B's, given the `priors` of all the others.
    /// Both are in steps.
    pub(crate) fn detect(&self, costs: &PairCosts, priors: &[i8], planes: &mut [i8]) {
        self.marginals(Wanted::Both, 0, &costs.0, priors, planes);
    }

    /// The costs are made and used in pieces that stay in the cache.
    fn llrs(&self, wanted: Wanted, planes: &mut Vec<f32>) {
        let (symbols, stride, rows) = (self.pair.frame.symbols, self.stride(), self.pair.rows());
        let mut steps = vec![0; self.pair.frame.b.bits() * stride];
        let mut costs = [[0; GROUP]; 2 * MOST_ROWS];
        let piece = costs.len() / rows * GROUP;
        for start in (0..stride).step_by(piece) {
            let costs = &mut costs[..piece.min(stride - start) / GROUP * rows];
            self.fill(start, costs);
            self.marginals(wanted, start, costs, &[], &mut steps);
        }
        planes.clear();
        planes.resize(self.pair.frame.b.bits() * symbols, 0.0);
        vectorised(
            #[inline(always)]
            || {
                for plane in 0..self.pair.frame.b.bits() {
                    let llrs = planes[plane * symbols..][..symbols].iter_mut();
                    for (llr, &step) in llrs.zip(&steps[plane * stride..]) {
                        *llr = f32::from(step) * STEPS_PER_NAT.recip();
                    }
                }
            },
        );
    }

    fn fill(&self, start: usize, costs: &mut [Row]) {
        self.backend.run(Fill {
            pair: &self.pair,
            start,
            costs,
        });
    }

    fn marginals(
        &self,
        wanted: Wanted,
        start: usize,
        costs: &[Row],
        priors: &[i8],
        planes: &mut [i8],
    ) {
        self.backend.run(Marginals {
            pair: &self.pair,
            wanted,
            start,
            costs,
            priors,
            planes,
        });
    }
}
