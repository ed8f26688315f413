//! How much noise the receiver has in each multiple-access mode.
//!
//! Some of the noise comes from the signals themselves: echoes past the cyclic prefix, errors of the
//! channel estimate, and the radios' distortion. A collision has both users' share of it, and
//! precoding may add more. So an SNR that was measured in one mode is wrong for the others. The relay
//! keeps the noise level that it last measured in each, and converts by their ratios.

use std::time::Duration;

use super::multiple_access::MultipleAccess;
use super::round_timing::RoundTiming;
use crate::units::Decibels;

/// The weights of a higher and of a lower measurement in a level. Chosen by hand: where the noise
/// changes from round to round, the level should lie near its peaks.
const RISE: f64 = 0.6;
const FALL: f64 = 0.3;

/// The level of a mode that is not in use nears the present one with this time constant, so that it
/// is tried again. Chosen by hand.
const MEMORY: Duration = Duration::from_secs(15);

/// Smaller differences are taken for errors of measurement.
const SIGNIFICANT: Decibels = Decibels(0.7);

/// The noise levels on one user's bursts.
#[derive(Clone, Debug, Default)]
pub(crate) struct NoiseLevels {
    /// For each [`MultipleAccess`] that has been measured.
    levels: [Option<Decibels>; 3],
    /// The mode of the latest burst.
    latest: Option<MultipleAccess>,
}

impl NoiseLevels {
    /// Takes the noise variances on a burst's cells. Their median leaves out pulses of interference.
    pub(crate) fn measure(&mut self, access: MultipleAccess, cell_noise: &[f32]) {
        let mut sorted = cell_noise.to_vec();
        let (_, &mut median, _) =
            sorted.select_nth_unstable_by(cell_noise.len() / 2, f32::total_cmp);
        let measured = Decibels::from_power(f64::from(median).max(1e-30));
        let level = self.levels[access as usize].get_or_insert(measured);
        level.0 += (measured.0 - level.0) * if measured > *level { RISE } else { FALL };
        self.latest = Some(access);
    }

    /// Lets the other modes' levels age by a round.
    pub(crate) fn forget(&mut self, timing: RoundTiming) {
        if let Some(present) = self.latest.and_then(|access| self.levels[access as usize]) {
            for level in self.levels.iter_mut().flatten() {
                level.0 += (present.0 - level.0) * timing.forgotten(MEMORY);
            }
        }
    }

    /// The factor that turns the latest burst's SNRs into those of a burst that is sent in this mode.
    /// A mode that is untried counts as the next simpler one that has been measured.
    pub(crate) fn snr_factor(&self, access: MultipleAccess) -> f32 {
        let level = |access: MultipleAccess| {
            self.levels[..=access as usize]
                .iter()
                .rev()
                .find_map(|level| *level)
        };
        let Some((latest, (present, other))) =
            (self.latest).and_then(|it| Some((it, level(it).zip(level(access))?)))
        else {
            return 1.0;
        };
        let difference = Decibels(present.0 - other.0);
        // No collision has less noise than a lone burst.
        let is_possible = match difference.0 > 0.0 {
            true => latest != MultipleAccess::TimeDivision,
            false => access != MultipleAccess::TimeDivision,
        };
        match is_possible && difference.0.abs() > SIGNIFICANT.0 {
            true => difference.power() as f32,
            false => 1.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MODES: [MultipleAccess; 3] = [
        MultipleAccess::TimeDivision,
        MultipleAccess::Unaligned,
        MultipleAccess::Aligned,
    ];

    fn after(bursts: &[(MultipleAccess, f32)]) -> NoiseLevels {
        let mut levels = NoiseLevels::default();
        for &(access, noise) in bursts {
            // One cell in three is hit by a pulse.
            levels.measure(access, &[noise, 100.0, noise]);
        }
        levels
    }

    fn factors(levels: &NoiseLevels) -> [f32; 3] {
        MODES.map(|access| (100.0 * levels.snr_factor(access)).round() / 100.0)
    }

    #[test]
    fn each_mode_keeps_the_noise_that_it_had_and_an_untried_one_has_that_of_the_one_before() {
        let [alone, unaligned, aligned] = MODES;
        assert_eq!(factors(&after(&[])), [1.0; 3]);
        assert_eq!(
            factors(&after(&[(alone, 1.0), (unaligned, 2.0)])),
            [2.0, 1.0, 1.0]
        );
        assert_eq!(
            factors(&after(&[(alone, 1.0), (aligned, 8.0)])),
            [8.0, 8.0, 1.0]
        );
        assert_eq!(
            factors(&after(&[(aligned, 8.0), (unaligned, 2.0), (alone, 1.0)])),
            [1.0, 0.5, 0.13]
        );
    }

    #[test]
    fn small_and_impossible_differences_are_ignored() {
        let [alone, unaligned, _] = MODES;
        for bursts in [
            [(alone, 1.0), (unaligned, 1.1)],
            [(alone, 4.0), (unaligned, 1.0)],
            [(unaligned, 1.0), (alone, 4.0)],
        ] {
            assert_eq!(factors(&after(&bursts)), [1.0; 3]);
        }
    }

    #[test]
    fn an_old_difference_shrinks_to_a_third_in_fifteen_seconds() {
        let mut levels = after(&[
            (MultipleAccess::Aligned, 10.0),
            (MultipleAccess::TimeDivision, 1.0),
        ]);
        let elapsed = Duration::from_secs(15);
        levels.forget(RoundTiming { elapsed, depth: 2 });
        // 10 dB over e.
        assert_eq!(factors(&levels)[2], 0.43);
    }
}
