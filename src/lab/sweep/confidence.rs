//! 95% confidence intervals over a sweep's seeds, by Student's t distribution.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// A figure that is made from one value for each seed.
///
/// It keeps each seed's influence: how far that seed's value pulls the figure, to first order. The
/// figure's error is the mean of the influences, so their scatter gives its standard error.
#[derive(Clone, Debug)]
pub(super) struct Estimate {
    pub(super) value: f64,
    /// With their seeds, in the seeds' order.
    influences: Vec<(u64, f64)>,
}

impl Estimate {
    /// The mean of one value for each seed. There must be at least one.
    pub(super) fn mean(values: &[(u64, f64)]) -> Self {
        let value = values.iter().map(|(_, value)| value).sum::<f64>() / values.len() as f64;
        let influences = values.iter().map(|&(seed, own)| (seed, own - value));
        Self {
            value,
            influences: influences.collect(),
        }
    }

    /// The ratio R = x / y, by the delta method: a seed's influence is (dx - R dy) / y. Both come
    /// from the same channels, so what a lucky channel gives to both cancels.
    pub(super) fn over(&self, other: &Self) -> Self {
        let value = self.value / other.value;
        self.combined(other, value, [1.0 / other.value, -value / other.value])
    }

    /// The mean of several figures. Those of one seed are not independent, since it draws the same
    /// channel at every SNR, so its influences are averaged too.
    pub(super) fn mean_of(figures: &[Self]) -> Option<Self> {
        let add = |sum: Self, next: &Self| sum.combined(next, sum.value + next.value, [1.0; 2]);
        let (first, rest) = figures.split_first()?;
        let (sum, count) = (rest.iter().fold(first.clone(), add), figures.len() as f64);
        Some(sum.combined(&sum, sum.value / count, [count.recip(), 0.0]))
    }

    /// A function of two figures, with these partial derivatives. It has no interval unless they
    /// have the same seeds.
    fn combined(&self, other: &Self, value: f64, slopes: [f64; 2]) -> Self {
        let seeds = |figure: &Self| figure.influences.iter().map(|it| it.0).collect::<Vec<_>>();
        let pairs = self.influences.iter().zip(&other.influences);
        let influences = pairs.map(|(a, b)| (a.0, slopes[0] * a.1 + slopes[1] * b.1));
        Self {
            value,
            influences: match seeds(self) == seeds(other) {
                true => influences.collect(),
                false => Vec::new(),
            },
        }
    }

    /// The interval value ± t(0.975, n - 1) s / sqrt(n), limited to zero from below. It needs n >=
    /// 2 seeds.
    pub(super) fn interval(&self) -> [Option<f64>; 2] {
        let seeds = self.influences.len() as f64;
        let Ok(students_t) = StudentsT::new(0.0, 1.0, seeds - 1.0) else {
            return [None; 2];
        };
        let squares: f64 = self.influences.iter().map(|(_, it)| it * it).sum();
        let margin = students_t.inverse_cdf(0.975) * (squares / (seeds - 1.0) / seeds).sqrt();
        [(self.value - margin).max(0.0), self.value + margin].map(Some)
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::testing::rng;

    fn mean(values: impl IntoIterator<Item = f64>) -> Estimate {
        Estimate::mean(&(0..).zip(values).collect::<Vec<_>>())
    }

    #[test]
    fn a_mean_has_the_interval_of_the_t_table() {
        // The standard errors are 1 and sqrt(1/2), and the table has 12.706 and 2.776.
        for (values, margin) in [
            (vec![99.0, 101.0], 12.706),
            (vec![98.0, 99.0, 100.0, 101.0, 102.0], 2.776 * 0.5f64.sqrt()),
        ] {
            let [low, high] = mean(values).interval().map(Option::unwrap);
            assert!((100.0 - margin - low).abs() < 1e-3 && (100.0 + margin - high).abs() < 1e-3);
        }
    }

    #[test]
    fn one_seed_or_different_seeds_give_no_interval() {
        assert_eq!(mean([5.0]).interval(), [None; 2]);
        let gain = mean([5.0, 7.0]).over(&Estimate::mean(&[(1, 2.0), (2, 4.0)]));
        assert_eq!((gain.value, gain.interval()), (2.0, [None; 2]));
    }

    #[test]
    fn the_intervals_of_a_gain_and_of_a_mean_gain_hold_the_truth_19_times_in_20() {
        let (mut rng, mut held) = (rng(1), [0; 2]);
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        for _ in 0..4000 {
            // Each seed's channel is good or bad for both protocols, and for PNC at every SNR.
            let channels = [(); 5].map(|()| (1.0 + 0.1 * normal(), 0.04 * normal()));
            let gains = [1.2, 1.4, 1.6].map(|gain| {
                let pnc = channels.map(|(both, own)| gain * (both + own) + 0.02 * normal());
                mean(pnc).over(&mean(channels.map(|(both, _)| both + 0.02 * normal())))
            });
            let figures = [gains[1].clone(), Estimate::mean_of(&gains).unwrap()];
            for (held, figure) in held.iter_mut().zip(figures) {
                let [low, high] = figure.interval().map(Option::unwrap);
                *held += u32::from((low..high).contains(&1.4));
            }
        }
        // 3800, with a standard deviation of 14.
        assert!(held.iter().all(|it| (3750..3850).contains(it)), "{held:?}");
    }
}
