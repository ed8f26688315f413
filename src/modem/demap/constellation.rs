//! Constellations: points of unit mean energy, indexed by their bit labels.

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
    /// Gray-coded: the signs as in QPSK, bits 2 and 3 choose the outer two levels of I and Q, and
    /// bits 4 and 5 the middle two.
    #[serde(rename = "64qam")]
    #[value(name = "64qam")]
    Qam64,
}

impl Modulation {
    /// Bits in one label.
    pub fn bits(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Qpsk => 2,
            Self::Qam16 => 4,
            Self::Qam64 => 6,
        }
    }

    /// The points.
    pub fn constellation(self) -> Constellation {
        let level = |label: u8, axis: u8| {
            let sign = if label >> axis & 1 == 0 { 1.0 } else { -1.0 };
            // The axis's other bits are a reflected Gray code that counts outwards.
            let gray = (1..self.bits() / 2).map(|pair| label >> axis >> (2 * pair) & 1);
            let steps = gray.fold(0, |steps, bit| steps << 1 | (steps & 1 ^ bit));
            sign * f32::from(2 * steps + 1)
        };
        Constellation::new((0..1u8 << self.bits()).map(|label| match self {
            Self::Bpsk => Complex32::new(level(label, 0), 0.0),
            Self::Qpsk | Self::Qam16 | Self::Qam64 => {
                Complex32::new(level(label, 0), level(label, 1))
            }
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
        let (highest, points) = (
            labels.iter().max().map_or(0, |&label| usize::from(label)),
            self.points.len(),
        );
        anyhow::ensure!(
            highest < points,
            "label {highest} is not among the constellation's {points} points"
        );
        Ok(labels
            .iter()
            .map(|&label| self.points[usize::from(label)])
            .collect())
    }

    /// The points, indexed by label.
    pub fn points(&self) -> &[Complex32] {
        &self.points
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn square_constellations_have_unit_energy_and_neighbours_differ_in_one_bit() {
        for (modulation, side) in [
            (Modulation::Qpsk, 2),
            (Modulation::Qam16, 4),
            (Modulation::Qam64, 8),
        ] {
            let points = modulation.constellation().points;
            let squared_spacing = 6.0 / (side * side - 1) as f32;
            let pairs = (0..points.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
            let neighbours =
                pairs.filter(|&(a, b)| (points[a] - points[b]).norm_sqr() < squared_spacing + 1e-5);
            let differences: Vec<_> = neighbours.map(|(a, b)| (a ^ b).count_ones()).collect();
            assert_eq!(
                differences,
                vec![1; 2 * side * (side - 1)],
                "{modulation:?}"
            );
            let energy: f32 = points.iter().map(Complex32::norm_sqr).sum();
            assert!((energy / points.len() as f32 - 1.0).abs() < 1e-5);
        }
    }

    #[test]
    fn the_labels_of_64_qam_are_those_of_the_air_interface() {
        let points = Modulation::Qam64.constellation().points;
        for (label, re, im) in [
            (0b00_00_00, 1.0, 1.0),
            (0b01_00_10, 3.0, -1.0),
            (0b11_01_01, -5.0, 3.0),
            (0b10_11_00, 7.0, 5.0),
        ] {
            let error = points[label] * 42f32.sqrt() - Complex32::new(re, im);
            assert!(error.norm() < 1e-5, "{label:06b} is {}", points[label]);
        }
    }
}
