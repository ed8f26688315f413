//! What is left of a CFO in a head, from one phasor for each symbol.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use num_complex::Complex32;

use crate::modem::numerology::SYMBOL;
use crate::units::CyclesPerSample;

/// The rotations tried. They reach three deviations of the preamble's error at -3 dB.
const STEP: Rotation = Rotation(0.04);
const STEPS: i32 = 14;

/// What undoes each of them, and one more on either side.
static TURNS: LazyLock<[Complex32; 2 * STEPS as usize + 3]> = LazyLock::new(|| {
    std::array::from_fn(|place| Complex32::cis(-(STEP.0 * (place as i32 - STEPS - 1) as f32)))
});

/// Radians from one symbol to the next.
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

/// The peak of the periodogram, refined by a parabola, and the phasors' sum once it is undone.
pub(crate) fn strongest_rotation(phasors: &[Complex32]) -> (Rotation, Complex32) {
    let turned = |back: Complex32| {
        phasors
            .iter()
            .rfold(Complex32::ZERO, |sum, phasor| sum * back + phasor)
    };
    let sum = |rotation: f32| turned(Complex32::cis(-rotation));
    let strength = |step: i32| {
        let sum = turned(TURNS[(step + STEPS + 1) as usize]);
        f64::from(sum.re).powi(2) + f64::from(sum.im).powi(2)
    };
    let trials = (-STEPS..=STEPS).map(|step| (step, strength(step)));
    let (best, peak) = trials
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or_default();
    let (before, after) = (strength(best - 1), strength(best + 1));
    let curvature = 2.0 * peak - before - after;
    let shift = if curvature > 0.0 {
        (0.5 * (after - before) / curvature).clamp(-1.0, 1.0)
    } else {
        0.0
    };
    let rotation = STEP.0 * (best as f32 + shift as f32);
    (Rotation(rotation), sum(rotation))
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
            let (found, sum) = strongest_rotation(&phasors);
            assert!((found.0 - truth).abs() < 3e-4, "{found:?} for {truth}");
            assert!((sum - Complex32::from_polar(15.0, 1.0)).norm() < 0.05);
        }
    }
}
