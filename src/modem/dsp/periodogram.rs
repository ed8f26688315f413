//! Maximum-likelihood estimation of a small residual CFO, from one phasor for each OFDM symbol.

use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::modem::numerology::SYMBOL;
use crate::simd::*;
use crate::units::CyclesPerSample;

/// The search grid, which spans ±0.56 radians per symbol. That is three standard deviations of the
/// error in the preamble's CFO estimate at -3 dB SNR.
const STEP: Rotation = Rotation(0.04);
const STEPS: i32 = 14;

/// The grid has one more point on either side, for the interpolation, and fills whole vectors.
const POINTS: usize = (2 * STEPS as usize + 3).next_multiple_of(EIGHT);

/// A CFO, as the phase advance from one OFDM symbol to the next, in radians.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Rotation(pub(crate) f32);

impl Rotation {
    pub(crate) fn of(cfo: CyclesPerSample) -> Self {
        Self((TAU * cfo.0 * SYMBOL as f64) as f32)
    }

    pub(crate) fn cfo(self) -> CyclesPerSample {
        CyclesPerSample(f64::from(self.0) / TAU / SYMBOL as f64)
    }
}

/// The `ω` that maximises the periodogram `|Σ z[n] e^(-jωn)|²`, and the sum at that `ω`. A grid
/// search finds the peak, and parabolic interpolation refines it.
pub(crate) fn periodogram_peak(phasors: &[Complex32]) -> (Rotation, Complex32) {
    let mut sums = [Complex32::ZERO; POINTS];
    eight_lanes!(|simd| {
        // Horner's rule, at all points of the grid together.
        let [mut derotators, mut totals] = [[ComplexLanes::zero(simd); POINTS / EIGHT]; 2];
        for (index, derotator) in derotators.iter_mut().enumerate() {
            *derotator = ComplexLanes::cis(
                (counting_from(simd, index * EIGHT) - (STEPS + 1) as f32) * -STEP.0,
            );
        }
        for &phasor in phasors.iter().rev() {
            for (total, &derotator) in totals.iter_mut().zip(&derotators) {
                *total = *total * derotator + ComplexLanes::splat(simd, phasor);
            }
        }
        for (index, total) in totals.iter().enumerate() {
            total.store(&mut sums, index);
        }
    });
    let power = |step: i32| {
        let sum = sums[(step + STEPS + 1) as usize];
        f64::from(sum.re).powi(2) + f64::from(sum.im).powi(2)
    };
    let trials = (-STEPS..=STEPS).map(|step| (step, power(step)));
    let (best, peak) = trials
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or_default();
    let (before, after) = (power(best - 1), power(best + 1));
    let curvature = 2.0 * peak - before - after;
    let shift = if curvature > 0.0 {
        (0.5 * (after - before) / curvature).clamp(-1.0, 1.0)
    } else {
        0.0
    };
    let rotation = STEP.0 * (best as f32 + shift as f32);
    let derotator = Complex32::cis(-rotation);
    let sum = (phasors.iter()).rfold(Complex32::ZERO, |sum, phasor| sum * derotator + phasor);
    (Rotation(rotation), sum)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_rotation_is_found_with_its_first_phase() {
        for truth in [-0.5, -0.013, 0.0, 0.271] {
            let phasors: Vec<_> = (0..15)
                .map(|n| Complex32::cis(1.0 + truth * n as f32))
                .collect();
            let (found, sum) = periodogram_peak(&phasors);
            assert!((found.0 - truth).abs() < 3e-4, "{found:?} for {truth}");
            assert!((sum - Complex32::from_polar(15.0, 1.0)).norm() < 0.05);
        }
    }
}
