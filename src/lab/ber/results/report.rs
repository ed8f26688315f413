//! A run's results, with all that is needed to repeat it.

use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::lab::ber::{Conditions, Experiment, Fading, StopRule, Tally};
use crate::lab::stored::{FORMAT_VERSION, csv_cell, plain, write_whole};
use crate::units::{Antennas, Degrees, EbN0, PerUser, Snr};

/// The CSV's first columns. The settings follow, on every row, so that files can be joined.
const CSV_COLUMNS: [&str; 18] = [
    "ebn0_db",
    "snr_db",
    "phase",
    "power_ratio",
    "frames",
    "frame_errors",
    "bit_errors",
    "ber",
    "fer",
    "ber_low",
    "ber_high",
    "fer_low",
    "fer_high",
    "undetected_errors",
    "mean_iterations",
    "limit_ebn0_db",
    "limit_snr_db",
    "description",
];
/// Its last columns, after the settings.
const CSV_CODEWORD_COLUMNS: [&str; 6] = [
    "codewords_per_frame",
    "codewords",
    "codeword_errors",
    "bler",
    "bler_low",
    "bler_high",
];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Report {
    #[serde(flatten)]
    pub(crate) setup: Setup,
    /// False if the run was interrupted.
    pub(crate) complete: bool,
    pub(crate) points: Vec<PointResult>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Setup {
    format_version: u64,
    /// Of the program.
    version: String,
    pub(crate) description: String,
    /// The link flags that apply, defaults included.
    link: Map<String, Value>,
    fingerprint: String,
    /// The bits of one frame that errors are counted on.
    pub(in crate::lab::ber) bits_per_frame: usize,
    /// The codewords that those bits are the messages of. Zero in a file that does not say.
    #[serde(default)]
    pub(in crate::lab::ber) codewords_per_frame: usize,
    /// The symbols of one frame's message, if they are not bits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    symbols_per_frame: Option<usize>,
    /// Where those are a destination's, the bits that the relay decodes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    relay_bits_per_frame: Option<usize>,
    fading: Fading,
    csi_error: f64,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    csi_error_per_symbol: bool,
    #[serde(default, skip_serializing_if = "Antennas::is_one")]
    antennas: Antennas,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    antenna_phases: Option<PerUser<Degrees>>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    interference_free: bool,
    seed: u64,
    stop: StopRule,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct PointResult {
    #[serde(flatten)]
    pub(crate) conditions: Conditions,
    #[serde(flatten)]
    pub(crate) tally: Tally,
    pub(crate) ber: f64,
    ber_low: f64,
    ber_high: f64,
    pub(crate) fer: f64,
    pub(crate) fer_low: f64,
    pub(crate) fer_high: f64,
    /// The error rate of single codewords. `None` if all the frames are from a checkpoint that did
    /// not count them.
    pub(crate) bler: Option<f64>,
    bler_low: Option<f64>,
    bler_high: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) ser: Option<f64>,
    /// Only where the other rates are a destination's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) relay_ber: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) relay_fer: Option<f64>,
    pub(crate) mean_iterations: f64,
    pub(crate) limit_ebn0_db: Option<EbN0>,
    pub(crate) limit_snr_db: Option<Snr>,
}

impl Setup {
    pub(in crate::lab::ber) fn new(experiment: &Experiment, stop: StopRule) -> Result<Self> {
        let mut link = fields(experiment.link.settings())?;
        link.retain(|_, value| !value.is_null());
        let scheme = experiment.link.scheme();
        let counted = scheme.simulation().counted();
        Ok(Self {
            format_version: FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            description: experiment.description(),
            link,
            fingerprint: experiment
                .link
                .fingerprint()
                .map(|byte| format!("{byte:02x}"))
                .concat(),
            bits_per_frame: counted.map_or(experiment.bits_per_frame(), |counted| counted.bits),
            codewords_per_frame: experiment.codewords_per_frame(),
            symbols_per_frame: counted.map(|counted| counted.symbols),
            relay_bits_per_frame: experiment
                .link
                .marc()
                .map(|marc| marc.code().relay_words().len() * marc.code().profile().length()),
            fading: experiment.fading,
            csi_error: experiment.csi_error,
            csi_error_per_symbol: experiment.csi_error_per_symbol,
            antennas: Antennas::with_second(experiment.second_antenna.is_some()),
            antenna_phases: experiment.second_antenna.and_then(|it| it.phases),
            interference_free: experiment.is_interference_free,
            seed: experiment.seed,
            stop,
        })
    }

    /// Why the other's counts cannot be added to this one's, if they cannot.
    ///
    /// A matrix may have moved, and a later release may have flags that the other did not.
    pub(in crate::lab::ber) fn conflict_with(&self, other: &Self) -> Option<String> {
        let own = self.flags();
        let differing = other.flags().into_iter().find_map(|(key, theirs)| {
            let ours = own.get(&key).filter(|&ours| *ours != theirs)?;
            Some(format!(
                "--{} {}, not {}",
                key.replace('_', "-"),
                plain(&theirs),
                plain(ours)
            ))
        });
        differing
            .or_else(|| (self.fingerprint != other.fingerprint).then(|| "another code".to_owned()))
    }

    fn flags(&self) -> Map<String, Value> {
        let mut flags = self.link.clone();
        flags.remove("code");
        flags.entry("algorithm").or_insert("sum-product".into());
        flags.entry("arithmetic_sum").or_insert("off".into());
        flags.insert("fading".into(), crate::scheme::name_of(&self.fading).into());
        flags.insert("csi_error".into(), self.csi_error.into());
        flags.insert(
            "csi_error_per_symbol".into(),
            self.csi_error_per_symbol.into(),
        );
        flags.insert("antennas".into(), self.antennas.count().into());
        let phases = self
            .antenna_phases
            .map_or("random".into(), |it| it.to_string());
        flags.insert("antenna_phases".into(), phases.into());
        flags.insert("interference_free".into(), self.interference_free.into());
        flags.insert("seed".into(), self.seed.into());
        flags
    }

    pub(in crate::lab::ber) fn result(
        &self,
        conditions: Conditions,
        tally: Tally,
        limit: Option<Snr>,
    ) -> PointResult {
        let tally = match self.codewords_per_frame {
            1 => tally.with_frames_as_codewords(),
            _ => tally,
        };
        let blocks = tally.block_error_rate(self.codewords_per_frame);
        let (bits, frames) = (
            tally.bit_error_rate(self.bits_per_frame),
            tally.frame_error_rate(),
        );
        let rounded = |level: f64| (level * 100.0).round() / 100.0;
        let per_bit = conditions.ebn0_db.0 - conditions.snr_db.0;
        let per_frame = |count: u64| count as f64 / tally.frames.max(1) as f64;
        let relay_bits = self.relay_bits_per_frame;
        PointResult {
            conditions,
            tally,
            ber: bits.rate,
            ber_low: bits.low,
            ber_high: bits.high,
            fer: frames.rate,
            fer_low: frames.low,
            fer_high: frames.high,
            bler: blocks.map(|blocks| blocks.rate),
            bler_low: blocks.map(|blocks| blocks.low),
            bler_high: blocks.map(|blocks| blocks.high),
            ser: (self.symbols_per_frame).map(|symbols| {
                tally.symbol_errors as f64 / (tally.frames.max(1) as f64 * symbols as f64)
            }),
            relay_ber: relay_bits.map(|bits| per_frame(tally.relay_bit_errors) / bits as f64),
            relay_fer: relay_bits.map(|_| per_frame(tally.relay_frame_errors)),
            mean_iterations: per_frame(tally.iterations),
            limit_ebn0_db: limit.map(|snr| EbN0(rounded(snr.0 + per_bit))),
            limit_snr_db: limit.map(|snr| Snr(rounded(snr.0))),
        }
    }
}

impl Report {
    pub(crate) fn write_csv(&self, path: &Path) -> Result<()> {
        let mut settings = fields(&self.setup)?;
        settings.retain(|_, value| !value.is_object());
        settings.extend(self.setup.link.clone());
        settings.insert(
            "stop_frame_errors".into(),
            self.setup.stop.frame_errors.into(),
        );
        settings.insert("stop_max_frames".into(), self.setup.stop.max_frames.into());
        let others = settings
            .keys()
            .map(String::as_str)
            .filter(|key| !CSV_COLUMNS.contains(key) && !CSV_CODEWORD_COLUMNS.contains(key));
        let mut columns = CSV_COLUMNS.to_vec();
        if self.setup.relay_bits_per_frame.is_some() {
            columns.extend(["relay_ber", "relay_fer"]);
        }
        if self.setup.symbols_per_frame.is_some() {
            columns.extend(["symbol_errors", "ser"]);
        }
        columns.extend(others);
        columns.extend(CSV_CODEWORD_COLUMNS);
        write_whole(path, |file| {
            let mut csv = csv::Writer::from_writer(file);
            csv.write_record(&columns)?;
            for point in &self.points {
                let mut row = fields(point)?;
                row.extend(settings.clone());
                csv.write_record(columns.iter().map(|&column| csv_cell(&row[column])))?;
            }
            Ok(csv.flush()?)
        })
    }
}

fn fields(value: &impl Serialize) -> Result<Map<String, Value>> {
    Ok(serde_json::from_value(serde_json::to_value(value)?)?)
}
