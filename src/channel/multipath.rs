//! Echoes.

use num_complex::Complex32;
use rand::Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

/// Taps of the indoor profile, one sample apart.
const INDOOR_TAPS: usize = 8;

/// Each indoor tap has this share of the mean power of the one before. The rms delay spread is
/// then 1.3 samples: an office's 65 ns at 20 MS/s, and harsher than a room at any lower rate.
const INDOOR_DECAY: f32 = 0.5;

/// The echoes on a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Multipath {
    /// A single ray.
    None,
    /// Eight Rayleigh taps, one sample apart and 3 dB weaker each, fixed for the run unless they fade.
    Indoor,
}

impl Multipath {
    /// Draws an impulse response whose mean power gain over `band` (cycles per sample) is one.
    pub(crate) fn draw(self, band: &[f32], rng: &mut impl Rng) -> Vec<Complex32> {
        if self == Self::None {
            return vec![Complex32::ONE];
        }
        let taps: Vec<Complex32> = (0..INDOOR_TAPS as i32)
            .map(|delay| {
                Complex32::new(rng.sample(StandardNormal), rng.sample(StandardNormal))
                    * INDOOR_DECAY.powi(delay).sqrt()
            })
            .collect();
        with_unit_gain(&taps, band)
    }

    /// Each tap's share of the mean power.
    pub(crate) fn profile(self) -> Vec<f64> {
        let taps = match self {
            Self::None => 1,
            Self::Indoor => INDOOR_TAPS as i32,
        };
        let powers = (0..taps).map(|delay| f64::from(INDOOR_DECAY).powi(delay));
        let total: f64 = powers.clone().sum();
        powers.map(|power| power / total).collect()
    }
}

/// Scales an impulse response to a mean power gain of one over `band`.
pub(super) fn with_unit_gain(taps: &[Complex32], band: &[f32]) -> Vec<Complex32> {
    let power: f32 = band.iter().map(|&at| response(taps, at).norm_sqr()).sum();
    let scale = (band.len() as f32 / power).sqrt();
    taps.iter().map(|tap| tap * scale).collect()
}

fn response(taps: &[Complex32], frequency: f32) -> Complex32 {
    let step = Complex32::cis(-std::f32::consts::TAU * frequency);
    taps.iter()
        .rfold(Complex32::ZERO, |sum, tap| sum * step + tap)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::rng;

    #[test]
    fn indoor_echoes_have_unit_energy_over_the_whole_band_and_are_selective() {
        let band: Vec<f32> = (0..64).map(|k| k as f32 / 64.0).collect();
        for seed in 0..10 {
            let taps = Multipath::Indoor.draw(&band, &mut rng(seed));
            // Parseval's theorem.
            let energy: f32 = taps.iter().map(Complex32::norm_sqr).sum();
            assert!((energy - 1.0).abs() < 1e-4, "energy {energy}");
            assert!(band.iter().any(|&at| response(&taps, at).norm_sqr() < 0.5));
        }
    }
}
