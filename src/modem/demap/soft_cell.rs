//! What a decoder believes of the cells that were sent.

use num_complex::Complex32;

use crate::units::Station;

/// The mean and the variance of one cell.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SoftCell {
    pub(crate) mean: Complex32,
    pub(crate) variance: f32,
}

impl SoftCell {
    /// From the LLR of each bit of the label, lowest bit first, and the point of each label.
    pub(crate) fn of_bits(
        llrs: impl Iterator<Item = f32>,
        point: impl Fn(usize) -> Complex32,
    ) -> Self {
        let (mut chances, mut labels) = ([0.0; 64], 1);
        chances[0] = 1.0;
        for llr in llrs {
            let one = 1.0 / (1.0 + llr.clamp(-30.0, 30.0).exp());
            for label in 0..labels {
                chances[labels + label] = chances[label] * one;
                chances[label] *= 1.0 - one;
            }
            labels *= 2;
        }
        let (mut mean, mut energy) = (Complex32::ZERO, 0.0);
        for (label, chance) in chances[..labels].iter().enumerate() {
            mean += point(label) * chance;
            energy += point(label).norm_sqr() * chance;
        }
        Self {
            mean,
            variance: (energy - mean.norm_sqr()).max(0.0),
        }
    }
}

impl From<Complex32> for SoftCell {
    fn from(mean: Complex32) -> Self {
        Self {
            mean,
            variance: 0.0,
        }
    }
}

/// A run of one sender's cells.
pub(crate) struct Belief {
    pub(crate) sender: Station,
    /// The first one's number in the payload.
    pub(crate) first: usize,
    pub(crate) cells: Vec<SoftCell>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modem::Modulation;

    #[test]
    fn each_axis_of_qpsk_has_the_hyperbolic_tangent_for_its_mean() {
        let constellation = Modulation::Qpsk.constellation();
        let cell = SoftCell::of_bits([1.0, -3.0].into_iter(), |label| {
            constellation.points()[label]
        });
        let mean = Complex32::new(0.5f32.tanh(), -1.5f32.tanh()) / 2f32.sqrt();
        assert!(
            (cell.mean - mean).norm() < 1e-6
                && (cell.variance - 1.0 + mean.norm_sqr()).abs() < 1e-6
        );
    }
}
