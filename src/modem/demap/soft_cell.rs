//! Soft symbols: what a decoder's LLRs say about the cells that were sent.

use num_complex::Complex32;

use super::kernel::wide_flips;
use super::separable::{MAX_LEVELS, Pam};
use crate::simd::*;
use crate::units::Station;

/// A larger LLR is as good as certain.
const MAX_LLR: f32 = 30.0;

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
            let one = 1.0 / (1.0 + llr.clamp(-MAX_LLR, MAX_LLR).exp());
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

/// [`SoftCell::of_bits`] for a whole frame of square QAM, whose two axes are independent.
pub(super) struct SoftQamSymbols<'a> {
    pub(super) pam: Pam,
    pub(super) flips: &'a [u8],
    /// The LLRs of each bit of a label.
    pub(super) planes: &'a [f32],
    pub(super) symbols: usize,
}

impl Kernel for SoftQamSymbols<'_> {
    type Output = Vec<SoftCell>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<SoftCell> {
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let mut cells = Vec::with_capacity(self.symbols + LANES);
        for start in (0..self.symbols).step_by(LANES) {
            let flips = wide_flips(simd, padded(self.flips, start));
            let (mut means, mut variance) = ([zero; 2], zero);
            for (axis, mean) in means.iter_mut().enumerate() {
                let mut probabilities = [one; MAX_LEVELS];
                for bit in 0..self.pam.bits {
                    let plane = 2 * bit + axis;
                    let llrs = &self.planes[plane * self.symbols..][..self.symbols];
                    let llrs = load(simd, &padded(llrs, start)).max(-MAX_LLR).min(MAX_LLR);
                    let llrs = (flips & 1 << plane).simd_ne(0).select(-llrs, llrs);
                    let of_one = one / (one + exp(llrs));
                    for level in 0..1 << bit {
                        probabilities[level | 1 << bit] = probabilities[level] * of_one;
                        probabilities[level] *= one - of_one;
                    }
                }
                for (&probability, level) in probabilities[..1 << self.pam.bits]
                    .iter()
                    .zip(self.pam.levels)
                {
                    *mean += probability * level;
                    variance += probability * (level * level);
                }
                variance -= *mean * *mean;
            }
            let [re, im, variance] = [
                means[0].to_array(),
                means[1].to_array(),
                variance.max(0.0).to_array(),
            ];
            cells.extend((0..LANES).map(|lane| SoftCell {
                mean: Complex32::new(re[lane], im[lane]),
                variance: variance[lane],
            }));
        }
        cells.truncate(self.symbols);
        cells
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
