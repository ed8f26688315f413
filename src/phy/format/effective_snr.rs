//! The effective SNR, by mutual-information effective SNR mapping (MIESM).
//!
//! A codeword's `N` cells have different SNRs `γₙ`, but the MCS thresholds are for a flat AWGN
//! channel. The effective SNR is that of the flat channel with the same mean mutual information, on
//! which a code decodes about as well:
//!
//! ```text
//! γ_eff = I⁻¹( (1/N) Σ I(γₙ) )
//! ```
//!
//! `I` is the mutual information per bit of Gray-coded BICM (bit-interleaved coded modulation), so
//! each modulation has its own effective SNR. The curves here tabulate the equivocation `1 − I`,
//! which gives the same result and keeps its precision at high SNRs.

use std::f32::consts::LOG10_E;
use std::sync::LazyLock;

use crate::simd::take_logarithms;
use crate::units::Snr;
use crate::wire::{EffectiveSnr, MODULATIONS};

/// The curves' grid: −20 to 40 dB, in steps of 0.5 dB.
const LOWEST_DB: f32 = -20.0;
const POINTS_PER_DB: f32 = 2.0;
const POINTS: usize = 121;

/// The equivocation per bit against the SNR, for BPSK, QPSK, 16-QAM, 64-QAM and 256-QAM. The last
/// stands for a collision of two 16-QAM users.
static BICM_CURVES: LazyLock<[[f32; POINTS]; MODULATIONS + 1]> = LazyLock::new(|| {
    [(2, 1.0), (2, 2.0), (4, 2.0), (8, 2.0), (16, 2.0)]
        .map(|(levels, axes)| curve(equivocation, levels, axes))
});

/// The same for two *aligned* users, who are precoded to arrive with equal gain and phase. The relay
/// decodes `x_A + x_B mod L` on each axis of `L` levels.
static SUM_CURVES: LazyLock<[[f32; POINTS]; MODULATIONS]> = LazyLock::new(|| {
    [(2, 1.0), (2, 2.0), (4, 2.0), (8, 2.0)]
        .map(|(levels, axes)| curve(equivocation_of_sum, levels, axes))
});

/// Tabulates a modulation that is PAM of `levels` on each of its `axes`: one for BPSK, two for QAM.
fn curve(equivocation: fn(usize, f64) -> f64, levels: usize, axes: f64) -> [f32; POINTS] {
    std::array::from_fn(|point| {
        let snr = 10f64.powf(f64::from(LOWEST_DB + point as f32 / POINTS_PER_DB) / 10.0);
        equivocation(levels, 2.0 * snr / axes) as f32
    })
}

/// `H(x_A + x_B mod L | y) / log₂ L` for two aligned users of `L`-level PAM, each with this linear
/// SNR on the axis. The integral over the noise is a sum in steps of 0.4σ, out to 4.8σ.
fn equivocation_of_sum(levels: usize, snr: f64) -> f64 {
    let spacing = (12.0 * snr / (levels * levels - 1) as f64).sqrt();
    let multiplicity = |sum: usize| (levels - sum.abs_diff(levels - 1)) as f64;
    let (sums, mut entropy, mut weights) = (0..2 * levels - 1, 0.0, 0.0);
    for sent in sums.clone() {
        for noise in (-12..=12).map(|step| f64::from(step) * 0.4) {
            let likelihood = |sum: usize| {
                let distance = noise + (sent as f64 - sum as f64) * spacing;
                multiplicity(sum) * (-0.5 * (distance * distance).min(200.0)).exp()
            };
            let matching: f64 = sums
                .clone()
                .skip(sent % levels)
                .step_by(levels)
                .map(likelihood)
                .sum();
            entropy +=
                likelihood(sent) * (sums.clone().map(likelihood).sum::<f64>() / matching).log2();
            weights += likelihood(sent);
        }
    }
    entropy / weights / f64::from(levels.ilog2())
}

/// The mean of `H(b | y)` over the bits `b` of Gray-coded PAM, at this linear SNR on the axis. It
/// is integrated like [`equivocation_of_sum`].
fn equivocation(levels: usize, snr: f64) -> f64 {
    let spacing = (12.0 * snr / (levels * levels - 1) as f64).sqrt();
    let gray = |level: usize| level ^ level >> 1;
    let (mut entropy, mut weights) = (0.0, 0.0);
    // The constellation is symmetric, so half of its levels give the mean.
    for sent in 0..levels / 2 {
        for noise in (-12..=12).map(|step| f64::from(step) * 0.4) {
            let (mut all, mut matching) = (0.0, [0.0; 4]);
            for level in 0..levels {
                let distance = noise + (sent as f64 - level as f64) * spacing;
                let likelihood = if distance.abs() < 9.0 {
                    (-0.5 * distance * distance).exp()
                } else {
                    0.0
                };
                all += likelihood;
                for (bit, sum) in matching.iter_mut().enumerate() {
                    *sum += likelihood * f64::from((gray(level) ^ gray(sent)) >> bit & 1 == 0);
                }
            }
            let (weight, bits) = (
                (-0.5 * noise * noise).exp(),
                &matching[..levels.ilog2() as usize],
            );
            entropy += weight * bits.iter().map(|sum| all / sum).product::<f64>().log2()
                / bits.len() as f64;
            weights += weight;
        }
    }
    entropy / weights
}

/// A place on the curves' grid: a point, and a fraction of the next step.
type Position = (u32, f32);

#[inline(always)]
fn position(snr_db: f32) -> Position {
    let position = ((snr_db - LOWEST_DB) * POINTS_PER_DB).clamp(0.0, POINTS as f32 - 1.001);
    let point = position as i32;
    (point as u32, position - point as f32)
}

fn interpolate(curve: &[f32; POINTS], (point, fraction): Position) -> f32 {
    let point = point as usize;
    curve[point] + (curve[point + 1] - curve[point]) * fraction
}

/// The equivocation per coded bit on a flat channel, for labels of so many bits.
pub(crate) fn equivocation_at(label_bits: u32, snr: Snr) -> f32 {
    interpolate(
        &BICM_CURVES[EffectiveSnr::index(label_bits)],
        position(snr.0 as f32),
    )
}

/// The SNRs of a codeword's cells.
pub(crate) struct CellSnrs(Vec<Position>);

impl CellSnrs {
    /// From linear SNRs.
    pub(crate) fn new(snrs: impl Iterator<Item = f32>) -> Self {
        let mut snrs: Vec<_> = snrs.map(|snr| snr.max(1e-9)).collect();
        take_logarithms(&mut snrs);
        Self(
            snrs.iter()
                .map(|ln| position(10.0 * LOG10_E * ln))
                .collect(),
        )
    }

    fn mean(&self, curve: &[f32; POINTS]) -> f32 {
        self.0.iter().map(|&at| interpolate(curve, at)).sum::<f32>() / self.0.len() as f32
    }

    /// The mean equivocation per coded bit of one sender, whose labels have so many bits.
    pub(crate) fn equivocation(&self, label_bits: u32) -> f32 {
        self.mean(&BICM_CURVES[EffectiveSnr::index(label_bits)])
    }

    /// The MIESM equation, with linear interpolation in both directions.
    fn effective(&self, curve: &[f32; POINTS]) -> Snr {
        // The curves flatten out near zero, where the inverse is ill-conditioned. The floor picks
        // the lowest SNR that carries practically all of the bits.
        let mean = self.mean(curve).max(1e-5);
        let next = curve
            .partition_point(|&equivocation| equivocation > mean)
            .clamp(1, POINTS - 1);
        let fraction = ((curve[next - 1] - mean) / (curve[next - 1] - curve[next])).clamp(0.0, 1.0);
        Snr(f64::from(
            LOWEST_DB + ((next - 1) as f32 + fraction) / POINTS_PER_DB,
        ))
    }

    /// The effective SNR of one sender.
    pub(crate) fn single_user(&self) -> EffectiveSnr {
        EffectiveSnr(std::array::from_fn(|modulation| {
            self.effective(&BICM_CURVES[modulation])
        }))
    }

    /// The effective SNR of the sum of two users who are in phase, if each has these SNRs.
    pub(crate) fn aligned(&self) -> EffectiveSnr {
        EffectiveSnr(SUM_CURVES.each_ref().map(|curve| self.effective(curve)))
    }

    /// Each user's effective SNR under joint decoding, where `self` holds `γ_A + γ_B`:
    /// `γ_eff = I₂⁻¹(mean I₂(γ_A + γ_B)) / 2`.
    ///
    /// The pair is treated as one sender, so `I₂` is the curve with twice the bits per symbol: QPSK's
    /// for BPSK, and so on. 64-QAM is never decoded jointly, and shares 16-QAM's.
    pub(crate) fn joint(&self) -> EffectiveSnr {
        EffectiveSnr([1, 2, 4, 4].map(|curve| Snr(self.effective(&BICM_CURVES[curve]).0 - 3.01)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curves_pass_through_the_published_limits() {
        // At rate 1/2, BPSK needs an Es/N0 of -2.82 dB and Gray-coded 16-QAM 5.27 dB.
        assert!((equivocation(2, 2.0 * 10f64.powf(-0.282)) - 0.5).abs() < 0.002);
        assert!((equivocation(4, 10f64.powf(0.527)) - 0.5).abs() < 0.003);
    }

    /// As `pnc ber` gives them, which integrates over the complex plane in another way.
    #[test]
    fn the_sums_curves_pass_through_the_limits_of_the_modular_codes() {
        for (levels, snr_db, rate) in [
            (2, 3.52, 2.0 / 3.0),
            (4, 10.05, 0.75),
            (8, 16.52, 5.0 / 6.0),
        ] {
            let found = 1.0 - equivocation_of_sum(levels, 10f64.powf(snr_db / 10.0));
            assert!((found - rate).abs() < 0.004, "{found} with {levels} levels");
        }
    }

    #[test]
    fn a_flat_channel_has_its_own_snr_and_one_that_is_half_dead_carries_half() {
        let flat = CellSnrs::new([2.0; 8].into_iter()).single_user();
        assert!(
            flat.0.iter().all(|snr| (snr.0 - 3.01).abs() < 0.02),
            "{flat:?}"
        );
        let half = CellSnrs::new([0.0, 1e4].into_iter()).single_user();
        assert!((half.of(2).0 - 0.19).abs() < 0.1, "{half:?}");
    }
}
