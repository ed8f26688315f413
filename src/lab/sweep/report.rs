//! A sweep's results, with all that is needed to repeat it.

use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::point::weighted_mean;
use super::{Paths, Point, Trial};
use crate::lab::stored::{FORMAT_VERSION, csv_cell, write_whole};
use crate::units::Snr;

/// A point's fields, and then the sweep's, on every row so that files can be joined.
const CSV_COLUMNS: [&str; 22] = [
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
];

/// What all exchanges of a sweep share.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Setup {
    /// The link's.
    pub(crate) description: String,
    /// All that decides an exchange's result, apart from its protocol, SNR and seed.
    pub(crate) settings: Value,
    /// What a testbed's nodes measured before any was turned down.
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
    pub(crate) mean_gain_over_xor_relay: Option<f64>,
    pub(crate) mean_gain_over_routing: Option<f64>,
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
        let mut points = Vec::new();
        for level in trials.chunk_by(|a, b| a.task.target_snr_db == b.task.target_snr_db) {
            let first = points.len();
            let protocols = level.chunk_by(|a, b| a.task.protocol == b.task.protocol);
            points.extend(protocols.filter_map(|seeds| Point::of(seeds, &setup.description)));
            Point::compare(&mut points[first..]);
        }
        let mean = |gain: fn(&Point) -> Option<f64>| {
            weighted_mean(points.iter().filter_map(gain).map(|gain| (gain, 1.0)))
        };
        Self {
            format_version: FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            complete,
            setup,
            mean_gain_over_xor_relay: mean(|point| point.gain_over_xor_relay),
            mean_gain_over_routing: mean(|point| point.gain_over_routing),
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
