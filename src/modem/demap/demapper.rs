//! The exact (log-MAP) soft demapper, for one sender or for two that collide.
//!
//! Each pair of labels `(a, b)` has a *cost*, its negative log-probability up to a constant. An LLR
//! sums over all pairs, with no max-log approximation:
//!
//! ```text
//! cost(a, b) = |y - hA x(a) - hB x(b)|² / N0 + Σ prior LLRs of the bits that are 1
//! LLR        = ln(Σ e^-cost where the bit is 0) - ln(Σ e^-cost where it is 1) - its own prior
//! ```
//!
//! With two antennas, the cost has the squared distances of both dimensions.

use num_complex::Complex32;

use super::constellation::Constellation;
use super::kernel::{Demap, Frame, MAX_POINTS, SenderModel, SoftOutput};
use super::linear::DemapLinear;
use super::separable::{DemapAxes, Pam};
use super::soft_cell::{SoftCell, SoftQamSymbols};
use crate::modem::observation::{Gains, Observation};
use crate::simd::Backend;
use crate::units::{Station, User};

/// How a station turns its labels into points.
#[derive(Clone, Copy)]
pub(crate) struct Labelling<'a> {
    pub(crate) constellation: &'a Constellation,
    /// The scrambler: for each symbol, the bits that were XORed onto the label before mapping.
    /// Empty for none.
    pub(crate) flips: &'a [u8],
}

impl Labelling<'_> {
    /// The point that is sent for a label in a symbol.
    #[inline]
    pub(crate) fn point(self, symbol: usize, label: usize) -> Complex32 {
        self.constellation.points()
            [label ^ self.flips.get(symbol).map_or(0, |&flip| usize::from(flip))]
    }

    /// Each symbol's mean and variance, from planes of LLRs of its label's bits.
    pub(crate) fn soft_cells(self, planes: &[f32], symbols: usize) -> Vec<SoftCell> {
        if let Some(pam) = Pam::of(self.constellation.points()) {
            let flips = self.flips;
            return Backend::best().run(SoftQamSymbols {
                pam,
                flips,
                planes,
                symbols,
            });
        }
        let cell = |symbol: usize| {
            let llrs = planes[symbol..].iter().step_by(symbols).copied();
            SoftCell::of_bits(llrs, |label| self.point(symbol, label))
        };
        (0..symbols).map(cell).collect()
    }
}

/// The exact demapper of one frame. A single sender is treated as user A, with a B that sends zero.
pub(crate) struct Demapper<'a> {
    pub(super) backend: Backend,
    pub(super) frame: Frame<'a>,
}

impl<'a> Demapper<'a> {
    /// Demaps the first `symbols` symbols. A constellation may have up to 64 points.
    pub(crate) fn new(
        observation: &'a Observation,
        symbols: usize,
        labelling: impl Fn(Station) -> Labelling<'a>,
    ) -> Self {
        let sender = |station, gains| {
            let labelling = labelling(station);
            SenderModel {
                points: labelling.constellation.points(),
                flips: labelling.flips,
                gains,
            }
        };
        let (a, b) = match &observation.gains {
            Gains::Single(station, gains) => (sender(*station, gains), SenderModel::SILENT),
            Gains::Pair(gains) => (
                sender(Station::User(User::A), &gains.a),
                sender(Station::User(User::B), &gains.b),
            ),
        };
        let points = a.points.len().max(b.points.len());
        assert!(points <= MAX_POINTS, "{points} points in a constellation");
        Self {
            backend: Backend::best(),
            frame: Frame {
                symbols,
                observation,
                a,
                b,
            },
        }
    }

    /// Plane `a + b * (A's points)` gets the likelihood of labels `a` and `b`, scaled so that each
    /// symbol's greatest is one. Without flips, the number of points need not be a power of two.
    pub(crate) fn likelihoods(&self, planes: &mut Vec<f32>) {
        let pairs = self.frame.a.points.len() * self.frame.b.points.len();
        self.run(SoftOutput::Likelihoods, &[], pairs, planes);
    }

    /// The LLRs of each bit of the XOR of the two labels.
    pub(crate) fn xor_llrs(&self, planes: &mut Vec<f32>) {
        let bits = self.frame.a.bits().max(self.frame.b.bits());
        self.run(SoftOutput::XorBits, &[], bits, planes);
    }

    /// The LLRs of each of A's bits, and then of each of B's.
    pub(crate) fn bit_llrs(&self, planes: &mut Vec<f32>) {
        self.extrinsic_llrs(&[], planes);
    }

    /// Extrinsic LLRs in the layout of [`Self::bit_llrs`]: each uses the `priors` of all bits but
    /// its own.
    pub(crate) fn extrinsic_llrs(&self, priors: &[f32], planes: &mut Vec<f32>) {
        let bits = self.frame.a.bits() + self.frame.b.bits();
        self.run(SoftOutput::OwnBits, priors, bits, planes);
    }

    fn run(&self, output: SoftOutput, priors: &[f32], count: usize, planes: &mut Vec<f32>) {
        planes.resize(count * self.frame.symbols, 0.0);
        let demap = Demap {
            frame: &self.frame,
            output,
            priors,
            planes,
        };
        let is_alone = self.frame.b.points == SenderModel::SILENT.points;
        let is_separable = is_alone && !matches!(output, SoftOutput::Likelihoods);
        match is_separable
            .then(|| Pam::of_qam_or_bpsk(self.frame.a.points))
            .flatten()
        {
            Some(pam) if DemapLinear::suits(&demap, pam) => {
                self.backend.run(DemapLinear { demap, pam })
            }
            Some(pam) => self.backend.run(DemapAxes { demap, pam }),
            None => self.backend.run(demap),
        }
    }
}
