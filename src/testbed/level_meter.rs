//! Measures the noise floor, the peak power and the clipping of a received stream.

use num_complex::Complex32;

use crate::units::Decibels;

/// A sample whose I or Q is this near full scale counts as clipped.
const CLIPPED: f32 = 0.98;

/// What a level reads as when the samples do not change at all.
const SILENCE: Decibels = Decibels(-150.0);

/// Keeps the power of each block of up to 1024 samples, without its DC offset: mean(abs(x -
/// mean(x))^2).
#[derive(Default)]
pub(super) struct LevelMeter {
    powers: Vec<f32>,
    pub(super) samples: usize,
    pub(super) clipped: usize,
}

impl LevelMeter {
    pub(super) fn push(&mut self, samples: &[Complex32]) {
        let clips = |x: &&Complex32| x.re.abs().max(x.im.abs()) >= CLIPPED;
        self.samples += samples.len();
        self.clipped += samples.iter().filter(clips).count();
        self.powers.extend(samples.chunks(1024).map(|block| {
            let count = block.len() as f32;
            let dc_offset = block.iter().sum::<Complex32>() / count;
            block
                .iter()
                .map(|x| (x - dc_offset).norm_sqr())
                .sum::<f32>()
                / count
        }));
    }

    /// The noise floor in dBFS: the lower quartile of the block powers, so that bursts do not raise
    /// it.
    pub(super) fn floor(&self) -> Decibels {
        let mut powers = self.powers.clone();
        powers.sort_by(f32::total_cmp);
        level(powers.get(powers.len() / 4).copied())
    }

    /// The power of the strongest block, in dBFS.
    pub(super) fn peak(&self) -> Decibels {
        level(self.powers.iter().copied().reduce(f32::max))
    }
}

fn level(power: Option<f32>) -> Decibels {
    Decibels::from_power(f64::from(power.unwrap_or(0.0)).max(SILENCE.power()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, rng};

    #[test]
    fn the_floor_ignores_a_dc_offset_and_passing_bursts() {
        let (rng, mut meter) = (&mut rng(1), LevelMeter::default());
        for burst in [0.0, 0.04, 0.0, 0.0] {
            let samples: Vec<_> = (0..20_000)
                .map(|_| noise(rng, 1e-4 + burst) + 0.05)
                .collect();
            meter.push(&samples);
        }
        assert!((meter.floor().0 + 40.0).abs() < 0.2);
    }
}
