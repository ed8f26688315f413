//! A sweep's results, with all that is needed to repeat it.

use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::confidence::Estimate;
use super::gains::Gains;
use super::point::{Point, gains};
use super::trial::{Paths, Trial};
use crate::lab::stored::{FORMAT_VERSION, csv_cell, write_whole};
use crate::link::Protocol;
use crate::units::Snr;

/// A point's fields and the sweep's, on every row so that files can be joined. New columns go last,
/// since scripts may count them.
const CSV_COLUMNS: [&str; 34] = [
    "protocol",
    "snr_db",
    "target_snr_db",
    "measured_snr_db",
    "goodput_bps",
    "goodput_bps_low",
    "goodput_bps_high",
    "uplink_packets",
    "uplink_loss",
    "uplink_loss_low",
    "uplink_loss_high",
    "downlink_loss",
    "collision_share",
    "gain_over_xor_relay",
    "gain_over_routing",
    "trials",
    "failed_trials",
    "error",
    "description",
    "format_version",
    "version",
    "settings",
    "goodput_bps_ci_low",
    "goodput_bps_ci_high",
    "gain_over_xor_relay_ci_low",
    "gain_over_xor_relay_ci_high",
    "gain_over_routing_ci_low",
    "gain_over_routing_ci_high",
    "gain_over_direct",
    "gain_over_direct_ci_low",
    "gain_over_direct_ci_high",
    "gain_over_two_hop",
    "gain_over_two_hop_ci_low",
    "gain_over_two_hop_ci_high",
];

/// What all exchanges of a sweep share.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Setup {
    /// The link's description.
    pub(crate) description: String,
    /// All that decides an exchange's result, apart from its protocol, SNR and seed.
    pub(crate) settings: Value,
    /// The SNR that a testbed's nodes measured without back-off.
    pub(crate) full_power_snr_db: Option<Paths<Snr>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Report {
    format_version: u64,
    version: String,
    /// Every exchange was run, whether or not it carried its data.
    pub(crate) complete: bool,
    #[serde(flatten)]
    pub(super) setup: Setup,
    /// Over the points that have a gain.
    #[serde(flatten, skip_deserializing)]
    pub(crate) mean_gains: Gains,
    /// By rising SNR.
    pub(crate) points: Vec<Point>,
    pub(super) trials: Vec<Trial>,
}

impl Report {
    pub(super) fn new(setup: Setup, mut trials: Vec<Trial>, complete: bool) -> Self {
        trials.sort_by(|a, b| {
            let (a, b) = (a.task, b.task);
            let level = a.target_snr_db.0.total_cmp(&b.target_snr_db.0);
            level.then((a.protocol as u8, a.seed).cmp(&(b.protocol as u8, b.seed)))
        });
        let (mut points, mut all_gains) = (Vec::new(), [const { Vec::new() }; 4]);
        for level in trials.chunk_by(|a, b| a.task.target_snr_db == b.task.target_snr_db) {
            let gains = gains(level);
            let protocols = level.chunk_by(|a, b| a.task.protocol == b.task.protocol);
            for mut point in protocols.filter_map(|seeds| Point::of(seeds, &setup.description)) {
                if point.protocol == Protocol::Pnc {
                    point.gains = Gains::new("", &gains);
                }
                points.push(point);
            }
            for (all, gain) in all_gains.iter_mut().zip(gains) {
                all.extend(gain);
            }
        }
        Self {
            format_version: FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            complete,
            setup,
            mean_gains: Gains::new("mean_", &all_gains.map(|all| Estimate::mean_of(&all))),
            points,
            trials,
        }
    }

    pub(crate) fn write_csv(&self, path: &Path) -> Result<()> {
        let sweep = serde_json::to_value(self)?;
        write_whole(path, |file| {
            let mut csv = csv::Writer::from_writer(file);
            csv.write_record(CSV_COLUMNS)?;
            for point in sweep["points"].as_array().into_iter().flatten() {
                let cell = |column| csv_cell(point.get(column).unwrap_or(&sweep[column]));
                csv.write_record(CSV_COLUMNS.map(cell))?;
            }
            Ok(csv.flush()?)
        })
    }
}
