//! The fixed-point demapper's interface: LLRs in one call, or stored costs for iterative detection.

use super::costs::Fill;
use super::marginals::{Marginals, SoftOutput};
use super::pair::{GROUP, QamPair, Row};
use super::states::{STATES, States};
use crate::modem::demap::demapper::Demapper;
use crate::modem::demap::separable::Pam;
use crate::simd::{Backend, STEPS_PER_NAT, quantise, vectorised};
use crate::units::User;

/// The most rows in a group, which bounds the buffer on the stack.
const MAX_ROWS: usize = 128;

/// The 8-bit demapper of one frame of a collision.
pub(crate) struct FixedPointDemapper<'a> {
    backend: Backend,
    pair: QamPair<'a>,
}

/// A frame's costs, stored so that iterative detection need not compute them again in each
/// iteration.
#[derive(Default)]
pub(crate) struct PairCosts(Vec<Row>);

impl<'a> FixedPointDemapper<'a> {
    /// `listed` is the user whose points are enumerated, and may have up to 16. The methods call
    /// that user B, and the other A. `None` unless both constellations are square QAM, and small
    /// enough, and the observation has one dimension.
    pub(crate) fn new(exact: Demapper<'a>, listed: User) -> Option<Self> {
        let Demapper { backend, mut frame } = exact;
        if listed == User::A {
            std::mem::swap(&mut frame.a, &mut frame.b);
        }
        let pams = [Pam::of(frame.a.points)?, Pam::of(frame.b.points)?];
        let pair = QamPair { frame, pams };
        let is_flat = pair.frame.observation.second_dimension().is_none();
        (is_flat && pair.frame.b.points.len() <= 16 && pair.rows() <= MAX_ROWS)
            .then_some(Self { backend, pair })
    }

    /// For one sender, whose LLRs [`Self::xor_llrs`] then gives. `None` unless it sends 16-QAM or 64-QAM.
    pub(crate) fn of_lone_sender(Demapper { backend, frame }: Demapper<'a>) -> Option<Self> {
        let pam = Pam::of(frame.a.points).filter(|pam| pam.bits > 1 && frame.b.gains.is_empty())?;
        let silence = Pam {
            bits: 0,
            levels: [0.0; _],
            ..pam
        };
        Some(Self {
            backend,
            pair: QamPair {
                frame,
                pams: [pam, silence],
            },
        })
    }

    /// Bytes from one plane to the next.
    pub(crate) fn stride(&self) -> usize {
        self.pair.stride()
    }

    /// The LLRs of each bit of the XOR of two labels of one size.
    pub(crate) fn xor_llrs(&self, planes: &mut Vec<f32>) {
        self.llrs(SoftOutput::Xor, &[], planes);
    }

    /// The LLRs of each of B's bits.
    pub(crate) fn listed_llrs(&self, planes: &mut Vec<f32>) {
        self.llrs(SoftOutput::Listed, &[], planes);
    }

    /// Adds this observation's evidence to `planes`, which hold independent LLRs of B's bits.
    pub(crate) fn add_listed_llrs(&self, planes: &mut [f32]) {
        let (symbols, stride) = (self.pair.frame.symbols, self.stride());
        let (mut priors, mut extrinsic) = (vec![0; self.pair.frame.b.bits() * stride], Vec::new());
        for (llrs, steps) in planes
            .chunks_exact(symbols)
            .zip(priors.chunks_exact_mut(stride))
        {
            quantise(llrs, STEPS_PER_NAT, i8::MAX, steps);
        }
        self.llrs(SoftOutput::Listed, &priors, &mut extrinsic);
        planes
            .iter_mut()
            .zip(extrinsic)
            .for_each(|(llr, more)| *llr += more);
    }

    /// Computes the costs that [`Self::detect`] takes.
    pub(crate) fn compute_costs(&self, costs: &mut PairCosts) {
        costs
            .0
            .resize(self.pair.rows() * self.stride() / GROUP, [0; GROUP]);
        self.fill(0, &mut costs.0);
    }

    /// For two QPSK users: replaces `planes` with the costs of each pair of labels, as the joint decoder
    /// takes them. It uses `costs` as scratch.
    pub(crate) fn state_costs(&self, costs: &mut PairCosts, planes: &mut Vec<u8>) {
        assert_eq!(self.pair.rows(), STATES, "rows of a QPSK pair");
        self.compute_costs(costs);
        planes.resize(STATES * self.pair.frame.symbols, 0);
        self.backend.run(States {
            pair: &self.pair,
            costs: &costs.0,
            planes,
        });
    }

    /// The extrinsic LLRs of each of A's bits and then of each of B's, given `priors` in the same
    /// layout. Both are in steps.
    pub(crate) fn detect(&self, costs: &PairCosts, priors: &[i8], planes: &mut [i8]) {
        self.marginals(SoftOutput::Both, 0, &costs.0, priors, planes);
    }

    /// The costs are made and used in pieces that stay in the cache.
    fn llrs(&self, output: SoftOutput, priors: &[i8], planes: &mut Vec<f32>) {
        let (symbols, stride, rows) = (self.pair.frame.symbols, self.stride(), self.pair.rows());
        let bits = match output {
            SoftOutput::Listed => self.pair.frame.b.bits(),
            _ => self.pair.frame.a.bits(),
        };
        let mut steps = vec![0; bits * stride];
        let mut costs = [[0; GROUP]; 2 * MAX_ROWS];
        let piece = costs.len() / rows * GROUP;
        for start in (0..stride).step_by(piece) {
            let costs = &mut costs[..piece.min(stride - start) / GROUP * rows];
            self.fill(start, costs);
            self.marginals(output, start, costs, priors, &mut steps);
        }
        planes.resize(bits * symbols, 0.0);
        vectorised(
            #[inline(always)]
            || {
                for plane in 0..bits {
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
        output: SoftOutput,
        start: usize,
        costs: &[Row],
        priors: &[i8],
        planes: &mut [i8],
    ) {
        self.backend.run(Marginals {
            pair: &self.pair,
            output,
            start,
            costs,
            priors,
            planes,
        });
    }
}
