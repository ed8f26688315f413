//! Which MCSs a channel will carry: a prediction from its measured response, corrected by losses.

use crate::modem::BurstMeasurements;
use crate::units::{Decibels, Snr};

/// Beyond this share of lost packets, the next MCS down would deliver more.
const TOLERATED_LOSS: f64 = 0.15;

/// The weight of one burst in an MCS's mean loss. A burst has too few packets to go by alone.
const LOSS_GAIN: f64 = 0.3;

/// After a burst that lost everything, an MCS needs this much more than it had; after a smaller
/// loss, that share of it.
const PENALTY: Decibels = Decibels(1.5);

/// A bar sinks by this much with each burst, so that an MCS is tried again after some hundred.
const FORGIVENESS: f64 = 0.005;

/// The Es/N0 on each subcarrier of one sender's burst, linear.
#[derive(Clone, Debug, Default)]
pub(super) struct Spectrum(Vec<f32>);

impl Spectrum {
    pub(super) fn of(sender: &BurstMeasurements) -> Self {
        Self(sender.subcarrier_snrs().collect())
    }

    /// By how much two senders' strengths differ on a subcarrier, on average.
    pub(super) fn contrast(&self, other: &Self) -> Decibels {
        let differences = self
            .0
            .iter()
            .zip(&other.0)
            .map(|(own, other)| Decibels::from_power((own / other).into()).0.abs());
        Decibels(differences.sum::<f64>() / self.0.len() as f64)
    }

    /// How far this channel is above a flat one at `needed`. Subcarriers that are far stronger
    /// than needed cannot make up for faded ones, which the exponential mean allows for.
    /// It levels off at the `knee`.
    pub(super) fn margin(&self, needed: Snr, knee: Snr) -> Decibels {
        let scale = knee.noise_variance() as f32;
        let mean = self
            .0
            .iter()
            .map(|snr| f64::from((-snr * scale).exp()))
            .sum::<f64>()
            / self.0.len() as f64;
        let over_knee = Decibels::from_power(-mean.max(f64::MIN_POSITIVE).ln());
        Decibels(over_knee.0 + knee.0 - needed.0)
    }
}

/// What one MCS has proved to need.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bar {
    margin: Decibels,
    /// The mean share of lost packets, since the MCS last failed.
    loss: Option<f64>,
}

impl Bar {
    pub(super) fn is_cleared_by(self, margin: Decibels) -> bool {
        margin >= self.margin
    }

    /// Takes a burst's share of lost packets, and says whether the losses are still tolerable.
    pub(super) fn learn(&mut self, margin: Decibels, loss: f64) -> bool {
        // A loss with much to spare was an accident, such as interference, and not the MCS's.
        const ACCIDENT: Decibels = Decibels(9.0);
        let mean = self.loss.map_or(loss, |old| old + LOSS_GAIN * (loss - old));
        let tolerable = mean <= TOLERATED_LOSS;
        self.loss = tolerable.then_some(mean);
        if !tolerable && margin < ACCIDENT {
            self.margin.0 = self.margin.0.max(margin.0 + PENALTY.0 * loss);
        }
        tolerable
    }

    pub(super) fn forgive(&mut self) {
        self.margin.0 = (self.margin.0 - FORGIVENESS).max(0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flat_channel_has_its_plain_margin_and_a_faded_one_of_equal_power_less() {
        assert!((Spectrum(vec![10.0; 8]).margin(Snr(7.0), Snr(7.0)).0 - 3.0).abs() < 1e-4);
        // Half the subcarriers dead: the mean of exp(-x) is 0.509, as on a flat channel at -1.7 dB.
        assert!((Spectrum(vec![0.0, 20.0]).margin(Snr(7.0), Snr(7.0)).0 + 1.71).abs() < 0.01);
    }

    #[test]
    fn contrast_counts_a_difference_either_way() {
        let contrast =
            Spectrum(vec![1.0, 10.0, 5.0, 5.0]).contrast(&Spectrum(vec![10.0, 1.0, 5.0, 5.0]));
        assert!((contrast.0 - 5.0).abs() < 1e-6);
    }

    #[test]
    fn one_unlucky_burst_bars_no_mode_but_steady_losses_do() {
        let (mut bar, margin) = (Bar::default(), Decibels(1.0));
        assert!(bar.learn(margin, 0.0) && bar.learn(margin, 0.25) && bar.is_cleared_by(margin));
        assert!(!(0..5).all(|_| bar.learn(margin, 0.25)) && !bar.is_cleared_by(margin));
    }

    #[test]
    fn a_mode_that_fails_is_barred_for_a_while() {
        let (mut bar, margin) = (Bar::default(), Decibels(1.0));
        assert!(bar.learn(margin, 0.1) && bar.is_cleared_by(margin));
        assert!(!bar.learn(margin, 1.0) && !bar.is_cleared_by(Decibels(2.0)));
        (0..400).for_each(|_| bar.forgive());
        assert!(bar.is_cleared_by(margin));
    }
}
