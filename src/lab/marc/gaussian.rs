//! The Gaussian approximation of Chung, Richardson and Urbanke: a message is a Gaussian LLR whose
//! mean is half its variance. An LLR is taken as positive if it is right.
//!
//! A message is measured by their function φ = 1 - E[tanh(LLR / 2)], which is also the minimum mean
//! square error (MMSE) of its bit. It is 1 for no knowledge and 0 for certainty.

use std::f64::consts::LN_2;
use std::sync::LazyLock;

/// A message of this standard deviation leaves an MMSE of 1e-6.
pub(super) const MAX_DEVIATION: f64 = 10.0;

const TABLE_STEPS: usize = 320;

/// Quadrature nodes and weights that integrate a smooth function over the standard normal density.
pub(super) fn normal(nodes: usize) -> Vec<(f64, f64)> {
    const REACH: f64 = 6.0;
    let places = (0..nodes).map(|node| REACH * (2.0 * node as f64 / (nodes - 1) as f64 - 1.0));
    let density = |place: f64| (-place * place / 2.0).exp();
    let total: f64 = places.clone().map(density).sum();
    places
        .map(|place| (place, density(place) / total))
        .collect()
}

/// The mean of `measure` once such a message is added to `llr`, which is positive if right.
fn mean_with(llr: f64, deviation: f64, measure: fn(f64) -> f64) -> f64 {
    static NORMAL: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| normal(73));
    let term = |&(place, weight): &(f64, f64)| {
        weight * measure(llr + deviation * (deviation / 2.0 + place))
    };
    NORMAL.iter().map(term).sum()
}

/// What one LLR adds to the mutual information with its bit.
pub(super) fn information_of(llr: f64) -> f64 {
    1.0 - (-llr).exp().ln_1p() / LN_2
}

/// The MMSE once a message of this standard deviation is added to `llr`.
pub(super) fn mmse_with(llr: f64, deviation: f64) -> f64 {
    mean_with(llr, deviation, |llr| 2.0 / (1.0 + llr.exp()))
}

/// Ten Brink's J, of the variance.
pub(super) fn information(variance: f64) -> f64 {
    mean_with(0.0, variance.sqrt(), information_of).max(0.0)
}

/// The variance of the message that leaves this MMSE.
pub(super) fn variance(mmse: f64) -> f64 {
    /// Variances, and their MMSEs, which fall.
    static TABLE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
        let deviations =
            (0..=TABLE_STEPS).map(|step| MAX_DEVIATION * step as f64 / TABLE_STEPS as f64);
        deviations
            .map(|deviation| (deviation * deviation, mmse_with(0.0, deviation)))
            .collect()
    });
    let next = TABLE
        .partition_point(|entry| entry.1 > mmse)
        .clamp(1, TABLE_STEPS);
    let (from, to) = (TABLE[next - 1], TABLE[next]);
    from.0 + ((mmse - from.1) / (to.1 - from.1)).clamp(0.0, 1.0) * (to.0 - from.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// BPSK carries half a bit at σ = 0.9787, where its LLRs have the variance 4/σ².
    #[test]
    fn the_information_is_that_of_bpsk() {
        let half = 4.0 / 0.9787f64.powi(2);
        assert!((information(half) - 0.5).abs() < 1e-4);
        assert!((variance(mmse_with(0.0, half.sqrt())) - half).abs() < 2e-3);
    }
}
