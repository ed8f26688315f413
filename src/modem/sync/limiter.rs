//! A limiter in the frequency domain, which keeps a few strong bins from dominating a correlation.

/// Bins are limited from this many times the geometric mean of all bins. Chosen by hand: a lower
/// limit rejects more interference, but also reweights more bins of plain noise.
const LIMIT: f32 = 4.0;

/// The weight `1 / max(power, LIMIT * geometric mean)` for each bin.
#[inline(always)]
pub(super) fn limiter_weights<const N: usize>(powers: &[f32; N]) -> [f32; N] {
    // A float's bits are nearly linear in its logarithm, so their mean gives the geometric mean.
    let mut mean_log = 0;
    for power in powers {
        mean_log += power.to_bits() / N as u32;
    }
    let limit = (LIMIT * f32::from_bits(mean_log)).max(1e-30);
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
        let mut powers = [2.0; 128];
        powers[9] = 2e6;
        let weights = limiter_weights(&powers);
        assert_eq!(weights[9], 0.5e-6);
        // The geometric mean is 2.23.
        assert!((weights[0] * 4.0 * 2.23 - 1.0).abs() < 0.07);
    }
}
