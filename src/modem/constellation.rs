//! Points of unit mean energy, indexed by label.

use num_complex::Complex32;
use serde::{Deserialize, Serialize};

/// A constellation with a whole number of bits to a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Modulation {
    /// Label 0 is +1.
    Bpsk,
    /// Bit 0 of the label is the sign of I, bit 1 the sign of Q; 0 is positive.
    Qpsk,
    /// Gray-coded: the signs as in QPSK, and bits 2 and 3 choose the outer level of I and Q.
    #[serde(rename = "16qam")]
    #[value(name = "16qam")]
    Qam16,
}

impl Modulation {
    /// Bits in one label.
    pub fn bits(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Qpsk => 2,
            Self::Qam16 => 4,
        }
    }

    /// The points.
    pub fn constellation(self) -> Constellation {
        let level = |label: u8, axis: u8| {
            let sign = if label >> axis & 1 == 0 { 1.0 } else { -1.0 };
            sign * if label >> (axis + 2) & 1 == 0 {
                1.0
            } else {
                3.0
            }
        };
        Constellation::new((0..1u8 << self.bits()).map(|label| match self {
            Self::Bpsk => Complex32::new(level(label, 0), 0.0),
            Self::Qpsk | Self::Qam16 => Complex32::new(level(label, 0), level(label, 1)),
        }))
    }
}

/// The points that labels map to.
#[derive(Clone, Debug, PartialEq)]
pub struct Constellation {
    points: Vec<Complex32>,
}

impl Constellation {
    /// Takes the points in the order of their labels, and scales them to unit mean energy.
    pub fn new(points: impl IntoIterator<Item = Complex32>) -> Self {
        let mut points: Vec<_> = points.into_iter().collect();
        let energy = points.iter().map(Complex32::norm_sqr).sum::<f32>() / points.len() as f32;
        for point in &mut points {
            *point /= energy.sqrt();
        }
        Self { points }
    }

    /// The point of each label.
    pub(crate) fn map(&self, labels: &[u8]) -> anyhow::Result<Vec<Complex32>> {
        let (highest, points) = (labels.iter().max().map_or(0, |&label| usize::from(label)), self.points.len());
        anyhow::ensure!(highest < points, "label {highest} is not among the constellation's {points} points");
        Ok(labels.iter().map(|&label| self.points[usize::from(label)]).collect())
    }

    /// The points, indexed by label.
    pub fn points(&self) -> &[Complex32] {
        &self.points
    }
}
