//! A collision of two square QAMs, demapped in bytes for the 8-bit decoders.
//!
//! Once a point of one user's is taken away, the two axes of the other are independent. So a symbol
//! needs a *cost*, minus the logarithm of a likelihood, only for each of the first's points with each
//! of the second's levels. LLRs come out within about 0.3 of the exact ones, and at most 21.

mod costs;
mod marginals;

use super::Demapper;
use super::kernel::Frame;
use super::separable::Pam;
use crate::simd::{Backend, STEPS_PER_NAT, vectorised};
use crate::units::User;
use costs::Fill;
use marginals::{Marginals, Wanted};

/// Symbols that are demapped at once.
const GROUP: usize = 32;

/// One cost of each symbol of a group.
type Row = [u8; GROUP];

/// The user whose points are listed may have up to 16, and the rows of a group are then at most these.
const MOST_ROWS: usize = 128;

/// A frame whose `a` is taken axis by axis, and whose `b` point by point.
pub(crate) struct RoughDemapper<'a> {
    backend: Backend,
    frame: Frame<'a>,
    pams: [Pam; 2],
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
        let demapper = Self {
            backend,
            frame,
            pams,
        };
        (demapper.frame.b.points.len() <= 16 && demapper.rows() <= MOST_ROWS).then_some(demapper)
    }

    /// Bytes from one plane to the next.
    pub(crate) fn stride(&self) -> usize {
        self.frame.symbols.next_multiple_of(GROUP)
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
            .resize(self.rows() * self.stride() / GROUP, [0; GROUP]);
        self.fill(0, &mut costs.0);
    }

    /// The LLRs of each of A's bits and then of each of B's, given the `priors` of all the others.
    /// Both are in steps.
    pub(crate) fn detect(&self, costs: &PairCosts, priors: &[i8], planes: &mut [i8]) {
        self.marginals(Wanted::Both, 0, &costs.0, priors, planes);
    }

    /// Costs of a symbol.
    fn rows(&self) -> usize {
        self.frame.b.points.len() * (2 << self.pams[0].bits)
    }

    /// The costs are made and used in pieces that stay in the cache.
    fn llrs(&self, wanted: Wanted, planes: &mut Vec<f32>) {
        let (symbols, stride, rows) = (self.frame.symbols, self.stride(), self.rows());
        let mut steps = vec![0; self.frame.b.bits() * stride];
        let mut costs = [[0; GROUP]; 2 * MOST_ROWS];
        let piece = costs.len() / rows * GROUP;
        for start in (0..stride).step_by(piece) {
            let costs = &mut costs[..piece.min(stride - start) / GROUP * rows];
            self.fill(start, costs);
            self.marginals(wanted, start, costs, &[], &mut steps);
        }
        planes.clear();
        planes.resize(self.frame.b.bits() * symbols, 0.0);
        vectorised(
            #[inline(always)]
            || {
                for plane in 0..self.frame.b.bits() {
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
            demapper: self,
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
            demapper: self,
            wanted,
            start,
            costs,
            priors,
            planes,
        });
    }
}
