//! Holds the bins of a spectrum to a common level.

use crate::modem::numerology::FFT_SIZE;

/// Bins up to this many times the geometric mean are left as they are. Few of noise are above it.
const LIMIT: f32 = 4.0;

/// The weights that cut each power to at most one, and leave the usual ones in proportion.
#[inline(always)]
pub(super) fn limits(powers: &[f32; FFT_SIZE]) -> [f32; FFT_SIZE] {
    // A float's bits are close to its logarithm.
    let mut logarithm = 0;
    for power in powers {
        logarithm += power.to_bits() / FFT_SIZE as u32;
    }
    let limit = (LIMIT * f32::from_bits(logarithm)).max(1e-30);
    let mut weights = *powers;
    for weight in &mut weights {
        *weight = 1.0 / if *weight > limit { *weight } else { limit };
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_huge_bin_is_cut_and_hardly_moves_the_others() {
        let mut powers = [2.0; FFT_SIZE];
        powers[9] = 2e6;
        let weights = limits(&powers);
        assert_eq!(weights[9], 0.5e-6);
        // The geometric mean is 2.23.
        assert!((weights[0] * 4.0 * 2.23 - 1.0).abs() < 0.07);
    }
}
