//! A path's echoes, and the tapped delay line that they make at the link's sample rate.

use num_complex::Complex32;
use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

use crate::channel::interpolator::{REACH, windowed_sinc};
use crate::units::Hertz;

/// The indoor profile has this many rays, one sample apart, each with half the mean power of the
/// one before. Its rms delay spread is 1.3 samples: 65 ns at 20 MS/s, but 1.3 us at 1 MS/s.
const INDOOR_RAYS: i32 = 8;
const INDOOR_DECAY: f64 = 0.5;

/// The office profile's rms delay spread, in seconds: the usual figure for an office.
const OFFICE_SPREAD: f64 = 50e-9;

/// Its rays are this many seconds apart, which is one sample at the highest sample rate. The last is
/// 43 dB under the first.
const OFFICE_SPACING: f64 = 10e-9;
const OFFICE_RAYS: i32 = 50;

/// A model of the echoes on a path. Each is fixed for the run, unless it fades.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Multipath {
    /// A single ray.
    None,
    /// Eight Rayleigh taps, one sample apart and 3 dB weaker each. Below 20 MS/s that is harsher
    /// than a room.
    Indoor,
    /// Rayleigh echoes whose power decays exponentially, with an rms delay spread of 50 ns.
    Office,
}

impl Multipath {
    pub(crate) fn profile(self, sample_rate: Hertz) -> DelayProfile {
        let exponential = |rays: i32, spacing: f64, decay: f64| {
            let ray = |index: i32| Ray {
                delay: f64::from(index) * spacing,
                power: decay.powi(index),
                steady_gain: Complex32::from(f32::from(index == 0)),
            };
            DelayProfile::new((0..rays).map(ray).collect(), rays > 1)
        };
        match self {
            Self::None => exponential(1, 0.0, 1.0),
            Self::Indoor => exponential(INDOOR_RAYS, 1.0, INDOOR_DECAY),
            Self::Office => exponential(
                OFFICE_RAYS,
                OFFICE_SPACING * sample_rate.0,
                (-OFFICE_SPACING / OFFICE_SPREAD).exp(),
            ),
        }
    }
}

/// One echo.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ray {
    /// In samples, and not negative.
    pub(super) delay: f64,
    /// Its mean power under fading, against the other rays'.
    pub(super) power: f64,
    /// Its part of the line of sight under Rician fading. In a model that is the first ray alone,
    /// and in a measured response it is what was measured.
    pub(super) steady_gain: Complex32,
}

/// A power delay profile: a path's echoes, at any fractional delays.
#[derive(Clone, Debug)]
pub(crate) struct DelayProfile {
    pub(super) rays: Vec<Ray>,
    /// Whether a still path draws each ray's gain from a Rayleigh distribution, rather than taking
    /// its steady gain.
    is_random: bool,
    precursor: usize,
}

impl DelayProfile {
    pub(super) fn new(rays: Vec<Ray>, is_random: bool) -> Self {
        let is_fractional = rays.iter().any(|ray| ray.delay.fract() != 0.0);
        Self {
            rays,
            is_random,
            precursor: if is_fractional { REACH - 1 } else { 0 },
        }
    }

    /// The taps that come before the one of delay zero. A fractional delay rings on both sides.
    pub(crate) fn precursor(&self) -> usize {
        self.precursor
    }

    /// The length of the tapped delay line.
    pub(super) fn taps(&self) -> usize {
        let last_taps = self.rays.iter().filter_map(|ray| self.weights(ray).last());
        last_taps.map(|(tap, _)| tap + 1).max().unwrap_or(0)
    }

    /// The taps that a ray reaches, and its weight in each: the band-limited interpolation
    /// `h[n] = sinc(n - delay)`, under a window.
    pub(super) fn weights(&self, ray: &Ray) -> impl Iterator<Item = (usize, f32)> {
        let centre = self.precursor as f64 + ray.delay;
        let whole = centre as usize;
        let taps = match ray.delay.fract() == 0.0 {
            true => whole..=whole,
            false => whole + 1 - REACH..=whole + REACH,
        };
        taps.map(move |tap| (tap, windowed_sinc(tap as f64 - centre) as f32))
    }

    /// The tapped delay line of rays with these gains.
    pub(super) fn impulse_response(
        &self,
        mut gain: impl FnMut(&Ray) -> Complex32,
    ) -> Vec<Complex32> {
        let mut taps = vec![Complex32::ZERO; self.taps()];
        for ray in &self.rays {
            let gain = gain(ray);
            for (tap, weight) in self.weights(ray) {
                taps[tap] += gain * weight;
            }
        }
        taps
    }

    /// The impulse response of a still path, with a mean power gain of one over `band`, which is in
    /// cycles per sample.
    pub(crate) fn draw(&self, band: &[f32], rng: &mut impl Rng) -> Vec<Complex32> {
        let mut normal = || rng.sample::<f32, _>(StandardNormal);
        let taps = self.impulse_response(|ray| match self.is_random {
            true => Complex32::new(normal(), normal()) * (ray.power as f32).sqrt(),
            false => ray.steady_gain,
        });
        with_unit_gain(&taps, band)
    }
}

/// Scales an impulse response to a mean power gain of one over `band`.
pub(super) fn with_unit_gain(taps: &[Complex32], band: &[f32]) -> Vec<Complex32> {
    let scale = (band.len() as f32 / total_power(taps, band)).sqrt();
    taps.iter().map(|tap| tap * scale).collect()
}

/// The sum of |H(f)|^2 over the frequencies of `band`.
pub(super) fn total_power(taps: &[Complex32], band: &[f32]) -> f32 {
    band.iter().map(|&at| response(taps, at).norm_sqr()).sum()
}

/// `H(f) = sum of h[n] exp(-j 2 pi f n)`.
pub(super) fn response(taps: &[Complex32], frequency: f32) -> Complex32 {
    let step = Complex32::cis(-std::f32::consts::TAU * frequency);
    taps.iter()
        .rfold(Complex32::ZERO, |sum, tap| sum * step + tap)
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::*;
    use crate::testing::{noise, rng};

    #[test]
    fn indoor_echoes_have_unit_energy_over_the_whole_band_and_are_selective() {
        let band: Vec<f32> = (0..64).map(|k| k as f32 / 64.0).collect();
        let profile = Multipath::Indoor.profile(Hertz(1e6));
        for seed in 0..10 {
            let taps = profile.draw(&band, &mut rng(seed));
            assert_eq!(taps.len(), 8);
            // Parseval's theorem.
            let energy: f32 = taps.iter().map(Complex32::norm_sqr).sum();
            assert!((energy - 1.0).abs() < 1e-4, "energy {energy}");
            assert!(band.iter().any(|&at| response(&taps, at).norm_sqr() < 0.5));
        }
    }

    /// An exponential profile correlates frequencies df apart by 1 / |1 + j 2 pi df spread|.
    #[test]
    fn an_office_has_the_coherence_bandwidth_of_50_nanoseconds_at_any_sample_rate() {
        for sample_rate in [1e6, 5e6, 20e6] {
            let (profile, mut rng) = (Multipath::Office.profile(Hertz(sample_rate)), rng(1));
            let (mut product, mut power) = (Complex32::ZERO, 0.0);
            for _ in 0..1000 {
                let taps = profile.impulse_response(|ray| noise(&mut rng, ray.power as f32));
                let [low, high] = [-0.25, 0.25].map(|at| response(&taps, at));
                product += low * high.conj();
                power += (low.norm_sqr() + high.norm_sqr()) / 2.0;
            }
            let apart = 0.5 * sample_rate as f32;
            let expected = Complex32::new(1.0, TAU * apart * 50e-9).norm().recip();
            let found = product.norm() / power;
            let tolerance = 0.15 * (1.0 - expected);
            assert!(
                (found - expected).abs() < tolerance,
                "{found}, {sample_rate}"
            );
        }
    }
}
