//! The levels of a received stream.

use num_complex::Complex32;

use crate::units::Decibels;

/// A value this near full scale is taken to have been cut off.
const CLIPPED: f32 = 0.98;

/// What a level reads as when the samples do not change at all.
const SILENCE: Decibels = Decibels(-150.0);

#[derive(Default)]
pub(super) struct Meter {
    powers: Vec<f32>,
    pub(super) samples: usize,
    pub(super) clipped: usize,
}

impl Meter {
    pub(super) fn take(&mut self, samples: &[Complex32]) {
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

    /// The lower quartile, so that someone else's bursts do not count as noise.
    pub(super) fn floor(&self) -> Decibels {
        let mut powers = self.powers.clone();
        powers.sort_by(f32::total_cmp);
        level(powers.get(powers.len() / 4).copied())
    }

    pub(super) fn loudest(&self) -> Decibels {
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
        let (rng, mut meter) = (&mut rng(1), Meter::default());
        for burst in [0.0, 0.04, 0.0, 0.0] {
            let samples: Vec<_> = (0..20_000)
                .map(|_| noise(rng, 1e-4 + burst) + 0.05)
                .collect();
            meter.take(&samples);
        }
        assert!((meter.floor().0 + 40.0).abs() < 0.2);
    }
}
