//! Reads a band-limited signal between its samples.

use std::f64::consts::PI;
use std::sync::LazyLock;

use num_complex::Complex32;

/// With this window the error stays under -50 dB up to 0.41 cycles per sample.
const TAPS: usize = 24;

/// Fractional positions in the table. Rounding to one of them costs -57 dB at the band's edge.
const PHASES: usize = 1024;

/// Samples that the filter reads on either side of a position.
pub(super) const REACH: usize = TAPS / 2;

/// Samples that [`interpolate`] makes in one call.
pub(super) const RUN: usize = 32;

/// Samples that it reads for them.
pub(super) const SPAN: usize = RUN + TAPS - 1;

static FILTERS: LazyLock<Vec<[f32; TAPS]>> = LazyLock::new(|| {
    let filter = |phase: usize| {
        let centre = (REACH - 1) as f64 + phase as f64 / PHASES as f64;
        std::array::from_fn(|tap| windowed_sinc(tap as f64 - centre) as f32)
    };
    (0..=PHASES).map(filter).collect()
});

pub(super) fn windowed_sinc(x: f64) -> f64 {
    // Kaiser's window, with a shape that ends the transition at the edge of the occupied band.
    const SHAPE: f64 = 6.5;
    let inside = (1.0 - (x / REACH as f64).powi(2)).max(0.0);
    let window = bessel_i0(SHAPE * inside.sqrt()) / bessel_i0(SHAPE);
    if x == 0.0 {
        1.0
    } else {
        window * (PI * x).sin() / (PI * x)
    }
}

fn bessel_i0(x: f64) -> f64 {
    (1..25).rfold(1.0, |rest, k| 1.0 + rest * (x / f64::from(2 * k)).powi(2))
}

/// The signal at positions `REACH - 1 + fraction + i` of `source`.
#[inline(always)]
pub(super) fn interpolate(source: &[Complex32; SPAN], fraction: f64) -> [Complex32; RUN] {
    // Few enough sums at a time that they stay in registers.
    const GROUP: usize = 32;
    let filter = &FILTERS[(fraction * PHASES as f64).round() as usize];
    // Real weights treat both parts alike, so the samples are filtered as plain floats.
    let parts = source.map(|sample| [sample.re, sample.im]);
    let mut run = [[0.0; 2]; RUN];
    for (group, out) in run
        .as_flattened_mut()
        .as_chunks_mut::<GROUP>()
        .0
        .iter_mut()
        .enumerate()
    {
        let mut sums = [0.0; GROUP];
        for (tap, &weight) in filter.iter().enumerate() {
            let window = &parts.as_flattened()[group * GROUP + 2 * tap..][..GROUP];
            for (sum, part) in sums.iter_mut().zip(window) {
                *sum += part * weight;
            }
        }
        *out = sums;
    }
    run.map(|[re, im]| Complex32::new(re, im))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_anywhere_in_the_band_is_read_between_its_samples() {
        for frequency in [0.0, 0.13, -0.3, 0.41] {
            let tone = |at: f64| Complex32::cis((2.0 * PI * frequency * at) as f32);
            let source = std::array::from_fn(|n| tone(n as f64));
            for fraction in [0.0, 0.2501, 0.5, 0.9999] {
                for (i, value) in interpolate(&source, fraction).iter().enumerate() {
                    let error = (value - tone((REACH - 1 + i) as f64 + fraction)).norm();
                    assert!(error < 3e-3, "{error} at {frequency}, {fraction}");
                }
            }
        }
    }
}
