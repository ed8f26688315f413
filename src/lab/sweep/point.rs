//! One protocol at one SNR, over all seeds.

use serde::{Deserialize, Serialize};

use super::confidence::Estimate;
use super::gains::{BASELINES, Gains};
use super::trial::{Trial, protocol_name};
use crate::lab::ber::wilson;
use crate::link::Protocol;
use crate::units::Snr;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Point {
    pub(crate) protocol: Protocol,
    /// Its position on a plot's axis: the measured SNR on a testbed, if there is one, or else the
    /// target.
    pub(crate) snr_db: Snr,
    pub(crate) target_snr_db: Snr,
    /// At the relay.
    pub(crate) measured_snr_db: Option<Snr>,
    /// The mean of the seeds, the least and the greatest, in whole bits a second.
    pub(crate) goodput_bps: u64,
    goodput_bps_low: u64,
    goodput_bps_high: u64,
    /// The ends of the mean's 95% confidence interval, as are all fields with `_ci_`.
    pub(crate) goodput_bps_ci_low: Option<u64>,
    pub(crate) goodput_bps_ci_high: Option<u64>,
    pub(crate) uplink_packets: u64,
    pub(crate) uplink_loss: Option<f64>,
    uplink_loss_low: Option<f64>,
    uplink_loss_high: Option<f64>,
    pub(crate) downlink_loss: Option<f64>,
    pub(crate) collision_share: Option<f64>,
    /// On PNC's points, where it and the baseline carried all their data.
    #[serde(flatten, skip_deserializing)]
    pub(crate) gains: Gains,
    pub(crate) trials: usize,
    pub(crate) failed_trials: usize,
    /// The error of the first trial that failed.
    pub(crate) error: Option<String>,
    description: String,
}

/// sum(value * weight) / sum(weight), or `None` if the weights sum to zero.
fn weighted_mean(pairs: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let add = |(sum, weights), (value, weight)| (sum + value * weight, weights + weight);
    let (sum, weights) = pairs.fold((0.0, 0.0), add);
    (weights > 0.0).then(|| sum / weights)
}

/// The mean of at least one trial. It is rounded to whole bit/s, so that a gain equals the ratio of
/// the printed goodputs.
fn mean_goodput(trials: &[Trial]) -> Estimate {
    let goodputs = trials
        .iter()
        .map(|trial| (trial.task.seed, trial.goodput_bps));
    let mut mean = Estimate::mean(&goodputs.collect::<Vec<_>>());
    mean.value = mean.value.round();
    mean
}

/// PNC's gain over each baseline, among the trials of one SNR. There is none
/// unless both protocols carried all their data.
pub(super) fn gains(trials: &[Trial]) -> [Option<Estimate>; 4] {
    let goodput = |protocol| {
        let mut protocols = trials.chunk_by(|a, b| a.task.protocol == b.task.protocol);
        let seeds = protocols.find(|seeds| seeds[0].task.protocol == protocol)?;
        let has_failed = seeds.iter().any(|trial| trial.error.is_some());
        Some(mean_goodput(seeds)).filter(|mean| !has_failed && mean.value > 0.0)
    };
    BASELINES.map(|baseline| Some(goodput(Protocol::Pnc)?.over(&goodput(baseline)?)))
}

impl Point {
    /// `link` is the link's description. Gives `None` without any trials.
    pub(super) fn of(trials: &[Trial], link: &str) -> Option<Self> {
        let first = trials.first()?;
        let mean = |pair: fn(&Trial) -> (f64, f64)| weighted_mean(trials.iter().map(pair));
        let levels = trials
            .iter()
            .filter_map(|trial| trial.measured_snr_db.uplink);
        let measured_snr_db = weighted_mean(levels.map(|level| (level.0, 1.0)))
            .map(|level| Snr((level * 100.0).round() / 100.0));
        let goodputs = || trials.iter().map(|trial| trial.goodput_bps.round() as u64);
        let uplink_packets = trials.iter().map(|trial| trial.packets.uplink).sum::<u64>();
        let uplink_loss = mean(|trial| (trial.loss.uplink, trial.packets.uplink as f64));
        let packets = uplink_packets as f64;
        let interval = uplink_loss.map(|loss| wilson(loss * packets, packets));
        let errors = || trials.iter().filter_map(|trial| trial.error.as_ref());
        let is_on_testbed = first.backoff_db.is_some();
        let goodput = mean_goodput(trials);
        let [goodput_bps_ci_low, goodput_bps_ci_high] =
            goodput.interval().map(|end| Some(end?.round() as u64));
        Some(Self {
            protocol: first.task.protocol,
            snr_db: (measured_snr_db.filter(|_| is_on_testbed)).unwrap_or(first.task.target_snr_db),
            target_snr_db: first.task.target_snr_db,
            measured_snr_db,
            goodput_bps: goodput.value as u64,
            goodput_bps_ci_low,
            goodput_bps_ci_high,
            goodput_bps_low: goodputs().min()?,
            goodput_bps_high: goodputs().max()?,
            uplink_packets,
            uplink_loss,
            uplink_loss_low: interval.map(|interval| interval.low),
            uplink_loss_high: interval.map(|interval| interval.high),
            downlink_loss: mean(|trial| (trial.loss.downlink, trial.packets.downlink as f64)),
            collision_share: mean(|trial| {
                let decoded = trial.packets.uplink as f64 * (1.0 - trial.loss.uplink);
                (trial.collision_share, decoded)
            }),
            gains: Gains::default(),
            trials: trials.len(),
            failed_trials: errors().count(),
            error: errors().next().cloned(),
            description: format!("{}: {link}", protocol_name(first.task.protocol)),
        })
    }
}
