//! Mutual-information effective SNR mapping (MIESM): the SNR of the flat channel whose cells would
//! carry as much information.
//!
//! A code that spans all the cells decodes about as well on either. The information is that of
//! Gray-coded bits taken one by one, so it depends on the modulation.

use std::sync::LazyLock;

use crate::units::Snr;
use crate::wire::{EffectiveSnr, MODULATIONS};

/// The curves' first SNR in dB, their points to a dB, and their length.
const LOWEST: f32 = -20.0;
const PER_DB: f32 = 2.0;
const POINTS: usize = 121;

/// The share of a label's bits that is missing, against the SNR. After the modulations comes
/// 256-QAM, which stands for two 16-QAM users.
static CURVES: LazyLock<[[f32; POINTS]; MODULATIONS + 1]> = LazyLock::new(|| {
    [(2, 1.0), (2, 2.0), (4, 2.0), (8, 2.0), (16, 2.0)]
        .map(|(levels, axes)| curve(missing, levels, axes))
});

/// The share of a digit that is missing of the sum of two aligned users, for each modulation.
static SUM_CURVES: LazyLock<[[f32; POINTS]; MODULATIONS]> = LazyLock::new(|| {
    [(2, 1.0), (2, 2.0), (4, 2.0), (8, 2.0)]
        .map(|(levels, axes)| curve(missing_of_sum, levels, axes))
});

fn curve(missing: fn(usize, f64) -> f64, levels: usize, axes: f64) -> [f32; POINTS] {
    std::array::from_fn(|point| {
        let snr = 10f64.powf(f64::from(LOWEST + point as f32 / PER_DB) / 10.0);
        missing(levels, 2.0 * snr / axes) as f32
    })
}

/// The entropy that is left in the sum of two PAM symbols, modulo their levels, as a share of the whole.
fn missing_of_sum(levels: usize, snr: f64) -> f64 {
    let spacing = (12.0 * snr / (levels * levels - 1) as f64).sqrt();
    let ways = |sum: usize| (levels - sum.abs_diff(levels - 1)) as f64;
    let (sums, mut entropy, mut weights) = (0..2 * levels - 1, 0.0, 0.0);
    for sent in sums.clone() {
        for noise in (-12..=12).map(|step| f64::from(step) * 0.4) {
            let likelihood = |sum: usize| {
                let distance = noise + (sent as f64 - sum as f64) * spacing;
                ways(sum) * (-0.5 * (distance * distance).min(200.0)).exp()
            };
            let agreeing: f64 = sums
                .clone()
                .skip(sent % levels)
                .step_by(levels)
                .map(likelihood)
                .sum();
            entropy +=
                likelihood(sent) * (sums.clone().map(likelihood).sum::<f64>() / agreeing).log2();
            weights += likelihood(sent);
        }
    }
    entropy / weights / f64::from(levels.ilog2())
}

/// The mean entropy that is left in a bit of Gray-coded PAM, with this signal over the noise.
fn missing(levels: usize, snr: f64) -> f64 {
    let spacing = (12.0 * snr / (levels * levels - 1) as f64).sqrt();
    let gray = |level: usize| level ^ level >> 1;
    let (mut entropy, mut weights) = (0.0, 0.0);
    // The two halves are mirror images.
    for sent in 0..levels / 2 {
        for noise in (-12..=12).map(|step| f64::from(step) * 0.4) {
            let (mut all, mut agreeing) = (0.0, [0.0; 4]);
            for level in 0..levels {
                let distance = noise + (sent as f64 - level as f64) * spacing;
                let likelihood = if distance.abs() < 9.0 {
                    (-0.5 * distance * distance).exp()
                } else {
                    0.0
                };
                all += likelihood;
                for (bit, sum) in agreeing.iter_mut().enumerate() {
                    *sum += likelihood * f64::from((gray(level) ^ gray(sent)) >> bit & 1 == 0);
                }
            }
            let (weight, bits) = (
                (-0.5 * noise * noise).exp(),
                &agreeing[..levels.ilog2() as usize],
            );
            entropy += weight * bits.iter().map(|sum| all / sum).product::<f64>().log2()
                / bits.len() as f64;
            weights += weight;
        }
    }
    entropy / weights
}

/// Cells' SNRs, as places on the curves.
pub(crate) struct CellSnrs(Vec<(usize, f32)>);

impl CellSnrs {
    /// From linear SNRs.
    pub(crate) fn new(snrs: impl Iterator<Item = f32>) -> Self {
        let place = |snr: f32| {
            let place = (10.0 * snr.max(1e-9).log10() - LOWEST) * PER_DB;
            let place = place.clamp(0.0, POINTS as f32 - 1.001);
            (place as usize, place - place as usize as f32)
        };
        Self(snrs.map(place).collect())
    }

    fn effective(&self, curve: &[f32; POINTS]) -> Snr {
        let at =
            |&(point, rest): &(usize, f32)| curve[point] + (curve[point + 1] - curve[point]) * rest;
        // Where next to nothing is missing, any SNR would do, and the lowest is the honest one.
        let mean = (self.0.iter().map(at).sum::<f32>() / self.0.len() as f32).max(1e-5);
        let next = curve
            .partition_point(|&missing| missing > mean)
            .clamp(1, POINTS - 1);
        let rest = ((curve[next - 1] - mean) / (curve[next - 1] - curve[next])).clamp(0.0, 1.0);
        Snr(f64::from(LOWEST + ((next - 1) as f32 + rest) / PER_DB))
    }

    /// For one sender.
    pub(super) fn alone(&self) -> EffectiveSnr {
        EffectiveSnr(std::array::from_fn(|modulation| {
            self.effective(&CURVES[modulation])
        }))
    }

    /// For two senders who are in phase, if these are the SNRs of each.
    pub(crate) fn aligned(&self) -> EffectiveSnr {
        EffectiveSnr(SUM_CURVES.each_ref().map(|curve| self.effective(curve)))
    }

    /// For two senders of one modulation, if these are the sums of their SNRs: each one's, on the
    /// flat channel where they are equally strong. Together they have twice the bits in a label.
    pub(crate) fn together(&self) -> EffectiveSnr {
        EffectiveSnr([1, 2, 4, 4].map(|curve| Snr(self.effective(&CURVES[curve]).0 - 3.01)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curves_pass_through_the_published_limits() {
        // At rate 1/2, BPSK needs an Es/N0 of -2.82 dB and Gray-coded 16-QAM 5.27 dB.
        assert!((missing(2, 2.0 * 10f64.powf(-0.282)) - 0.5).abs() < 0.002);
        assert!((missing(4, 10f64.powf(0.527)) - 0.5).abs() < 0.003);
    }

    /// As `pnc ber` gives them, which integrates over the complex plane in another way.
    #[test]
    fn the_sums_curves_pass_through_the_limits_of_the_modular_codes() {
        for (levels, snr_db, rate) in [
            (2, 3.52, 2.0 / 3.0),
            (4, 10.05, 0.75),
            (8, 16.52, 5.0 / 6.0),
        ] {
            let found = 1.0 - missing_of_sum(levels, 10f64.powf(snr_db / 10.0));
            assert!((found - rate).abs() < 0.004, "{found} with {levels} levels");
        }
    }

    #[test]
    fn a_flat_channel_has_its_own_snr_and_one_that_is_half_dead_carries_half() {
        let flat = CellSnrs::new([2.0; 8].into_iter()).alone();
        assert!(
            flat.0.iter().all(|snr| (snr.0 - 3.01).abs() < 0.02),
            "{flat:?}"
        );
        let half = CellSnrs::new([0.0, 1e4].into_iter()).alone();
        assert!((half.of(2).0 - 0.19).abs() < 0.1, "{half:?}");
    }
}
