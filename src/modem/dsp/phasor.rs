//! A fast `e^(jθ)`: a table look-up with a first-order correction,
//! `e^(j(θ0 + δ)) ≈ e^(jθ0) (1 + jδ)`. It is several times as fast as the standard sine and cosine.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use num_complex::Complex32;

const STEPS: usize = 2048;
const STEP: f32 = TAU / STEPS as f32;

static TABLE: LazyLock<[Complex32; STEPS]> =
    LazyLock::new(|| std::array::from_fn(|step| Complex32::cis(STEP * step as f32)));

/// `e^(j angle)`, accurate to 1e-5 plus the rounding error of the angle itself.
#[inline(always)]
pub(crate) fn cis(angle: f32) -> Complex32 {
    let step = (angle * STEP.recip()) as i32;
    TABLE[step as usize % STEPS] * Complex32::new(1.0, angle - step as f32 * STEP)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_matches_the_library() {
        for angle in (-2000..2000).map(|step| step as f32 * 0.0123) {
            assert!(
                (cis(angle) - Complex32::cis(angle)).norm() < 2e-5,
                "{angle}"
            );
        }
    }
}
