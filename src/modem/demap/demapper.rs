//! The exact demapper of labels that are made of bits.

use num_complex::Complex32;

use super::constellation::Constellation;
use super::kernel::{Demap, Frame, MAX_POINTS, Sender, Wanted};
use super::separable::{DemapAxes, Pam};
use super::soft_cell::SoftCell;
use crate::modem::observation::{Gains, Observation};
use crate::simd::Backend;
use crate::units::{Station, User};

/// How a station turns its labels into points.
#[derive(Clone, Copy)]
pub(crate) struct Labelling<'a> {
    pub(crate) constellation: &'a Constellation,
    /// For each symbol, what was XORed onto the label before mapping. It may be empty.
    pub(crate) flips: &'a [u8],
}

impl Labelling<'_> {
    /// What is sent for a label in a symbol.
    pub(crate) fn point(self, symbol: usize, label: usize) -> Complex32 {
        self.constellation.points()
            [label ^ self.flips.get(symbol).map_or(0, |&flip| usize::from(flip))]
    }

    /// Each symbol's mean and variance, from planes of LLRs of its label's bits.
    pub(crate) fn soft_cells(self, planes: &[f32], symbols: usize) -> Vec<SoftCell> {
        let cell = |symbol: usize| {
            let llrs = planes[symbol..].iter().step_by(symbols).copied();
            SoftCell::of_bits(llrs, |label| self.point(symbol, label))
        };
        (0..symbols).map(cell).collect()
    }
}

/// The exact demapper of one frame. A single sender takes the place of A, beside a silent B.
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
            Sender {
                points: labelling.constellation.points(),
                flips: labelling.flips,
                gains,
            }
        };
        let (a, b) = match &observation.gains {
            Gains::Single(station, gains) => (sender(*station, gains), Sender::SILENT),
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

    /// Plane `a + b * (A's points)` gets the likelihood of labels `a` and `b`; the best gets one.
    /// Without flips, the constellations may be of any size.
    pub(crate) fn likelihoods(&self, planes: &mut Vec<f32>) {
        let pairs = self.frame.a.points.len() * self.frame.b.points.len();
        self.run(Wanted::Likelihoods, &[], pairs, planes);
    }

    /// The LLRs of each bit of the XOR of the two labels.
    pub(crate) fn xor_llrs(&self, planes: &mut Vec<f32>) {
        let bits = self.frame.a.bits().max(self.frame.b.bits());
        self.run(Wanted::XorBits, &[], bits, planes);
    }

    /// The LLRs of each of A's bits, and then of each of B's.
    pub(crate) fn bit_llrs(&self, planes: &mut Vec<f32>) {
        self.extrinsic_llrs(&[], planes);
    }

    /// As [`Self::bit_llrs`], given the LLRs `priors` of all the other bits in the same layout.
    pub(crate) fn extrinsic_llrs(&self, priors: &[f32], planes: &mut Vec<f32>) {
        let bits = self.frame.a.bits() + self.frame.b.bits();
        self.run(Wanted::OwnBits, priors, bits, planes);
    }

    fn run(&self, wanted: Wanted, priors: &[f32], count: usize, planes: &mut Vec<f32>) {
        planes.resize(count * self.frame.symbols, 0.0);
        let demap = Demap {
            frame: &self.frame,
            wanted,
            priors,
            planes,
        };
        let is_alone = self.frame.b.points == Sender::SILENT.points;
        let separates = is_alone && !matches!(wanted, Wanted::Likelihoods);
        match separates
            .then(|| Pam::of_either_kind(self.frame.a.points))
            .flatten()
        {
            Some(pam) => self.backend.run(DemapAxes { demap, pam }),
            None => self.backend.run(demap),
        }
    }
}
