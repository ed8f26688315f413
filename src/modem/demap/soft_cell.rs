//! Soft symbols: what a decoder's LLRs say about the cells that were sent.

use num_complex::Complex32;

use crate::units::Station;

/// A soft symbol: the mean `Σ P(x) x` of one cell, and its variance `Σ P(x) |x|² - |mean|²`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SoftCell {
    pub(crate) mean: Complex32,
    pub(crate) variance: f32,
}

impl SoftCell {
    /// From the LLR of each bit of the label, lowest bit first, and the point of each label. The
    /// bits are taken as independent, with `P(1) = 1 / (1 + e^LLR)`.
    pub(crate) fn of_bits(
        llrs: impl Iterator<Item = f32>,
        point: impl Fn(usize) -> Complex32,
    ) -> Self {
        let (mut probabilities, mut labels) = ([0.0; 64], 1);
        probabilities[0] = 1.0;
        for llr in llrs {
            let one = 1.0 / (1.0 + llr.clamp(-30.0, 30.0).exp());
            for label in 0..labels {
                probabilities[labels + label] = probabilities[label] * one;
                probabilities[label] *= 1.0 - one;
            }
            labels *= 2;
        }
        let (mut mean, mut energy) = (Complex32::ZERO, 0.0);
        for (label, probability) in probabilities[..labels].iter().enumerate() {
            mean += point(label) * probability;
            energy += point(label).norm_sqr() * probability;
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

/// A decoder's soft decisions on consecutive data cells of one sender.
pub(crate) struct SoftDecisions {
    pub(crate) sender: Station,
    /// The index of the first of them among the payload's data cells.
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
