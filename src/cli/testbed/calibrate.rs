//! `pnc calibrate`

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Serialize;

use crate::cli::output::{note, print, print_report};
use crate::cli::signals::interrupt_flag;
use crate::error::{bad_input, within};
use crate::radio::device::Gain;
use crate::testbed::calibration::{AlignmentOutlook, Calibration, Limits, NodeCalibration};
use crate::testbed::{NodeName, PrivateAir, Testbed};
use crate::units::{Decibels, Snr};

/// A path that falls short of its target by more than this gets a warning.
const SHORTFALL: Decibels = Decibels(3.0);

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Arguments {
    /// The testbed's config file, which gets the gains and the latency
    #[arg(long, value_name = "FILE", default_value = "lab.toml")]
    config: PathBuf,
    /// No transmitter's gain goes past this [default: each node's tx_gain in the config]
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    max_tx_gain: Option<Decibels>,
    /// No receiver's gain goes past this [default: the radio's most]
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    max_rx_gain: Option<Decibels>,
    /// The SNR to reach on each path to and from the relay
    #[arg(long, value_name = "DB", default_value_t = Snr(30.0), allow_hyphen_values = true)]
    snr: Snr,
    /// Only these nodes are on this host; run the same on the others' hosts [default: all]
    #[arg(long, value_enum, value_delimiter = ',')]
    node: Vec<NodeName>,
    #[command(flatten)]
    common: super::Common,
}

#[derive(Serialize)]
struct Report<'a> {
    file: &'a str,
    latency_ms: u128,
    least_latency_ms: u128,
    nodes: &'a [NodeCalibration],
    alignment: Option<AlignmentOutlook>,
}

impl Arguments {
    fn limits(&self, node: NodeName, present: Option<Decibels>) -> Result<Limits> {
        let tx_gain = self.max_tx_gain.or(present).ok_or_else(|| {
            bad_input!(
                "{node} has no tx_gain in the config, so --max-tx-gain DB must give the ceiling: \
                 the most that your attenuators and your licence allow"
            )
        })?;
        Ok(Limits {
            snr: self.snr,
            tx_gain,
            rx_gain: self.max_rx_gain,
        })
    }

    pub(super) fn run(self) -> Result<()> {
        within("--snr", self.snr.0, 5.0..=50.0)?;
        for (flag, gain) in [
            ("--max-tx-gain", self.max_tx_gain),
            ("--max-rx-gain", self.max_rx_gain),
        ] {
            within(flag, gain.unwrap_or_default().0, -100.0..=200.0)?;
        }
        let mut testbed = Testbed::read(&self.config)?;
        let tuning = testbed.link.tuning();
        let megahertz = tuning.frequency.0 / 1e6;
        let nodes = super::chosen(&self.node, &testbed);
        // Nodes in other processes can only meet these on an air that is running.
        let _air = match nodes.len() == testbed.nodes().len() {
            true => PrivateAir::start(&mut testbed, self.common.seed, note)?,
            false => None,
        };
        let calibration = Calibration::new(testbed, &nodes, |node, gain| self.limits(node, gain))?;
        let interrupt = interrupt_flag()?;
        for (node, limits) in calibration.nodes() {
            note(format_args!(
                "{node} will transmit at {megahertz} MHz, with a tx_gain of up to {} dB.",
                limits.tx_gain
            ));
        }
        note("Ctrl-C stops that, and leaves the config as it is.");

        let name = self.config.to_string_lossy();
        let findings = calibration.run(&interrupt, note);
        let findings = findings.with_context(|| format!("{name} is unchanged"))?;
        for finding in findings
            .iter()
            .filter(|it| it.snr_db.0 < self.snr.0 - SHORTFALL.0)
        {
            note(format_args!(
                "warning: {} is heard at only {:.1} dB: its gain is at the ceiling, or more brought \
                 nothing",
                finding.node, finding.snr_db
            ));
        }
        let first = findings.first().context("no node was calibrated")?;
        let report = Report {
            file: &name,
            latency_ms: first.latency.as_millis(),
            least_latency_ms: first.least_latency.as_millis(),
            nodes: &findings,
            alignment: AlignmentOutlook::of(&findings, tuning),
        };
        match self.common.json {
            true => print_report(&report),
            false => print(summary(&report)),
        }
    }
}

fn outlook(outlook: &AlignmentOutlook) -> String {
    let improvements = (outlook.improvements.iter())
        .map(|it| format!("         {:.2} with {}\n", it.gain, it.change));
    format!(
        "phase    wanders by {:.0}° between the users in 50 ms\n\
         gain     about {:.2} over an XOR relay, at {:.0} dB, with one antenna and rate = \"auto\"\n{}",
        outlook.wander_degrees,
        outlook.expected_gain,
        outlook.snr_db,
        improvements.collect::<String>()
    )
}

fn summary(report: &Report) -> String {
    let gain = |gain: &Gain| match gain {
        Gain::Overall(gain) => format!("{gain} dB"),
        Gain::Stages(stages) => {
            let stages = stages.iter().map(|(name, gain)| format!("{name} {gain}"));
            stages.collect::<Vec<_>>().join(" + ") + " dB"
        }
    };
    let nodes = report.nodes.iter().map(|finding| {
        format!(
            "{:8} rx_gain {}, tx_gain {}; heard at {:.1} dB\n",
            finding.node.to_string(),
            gain(&finding.rx_gain),
            gain(&finding.tx_gain),
            finding.snr_db
        )
    });
    let antennas = report
        .nodes
        .iter()
        .filter_map(|finding| finding.antennas.as_ref());
    let antennas =
        antennas.map(|status| format!("antennas {}\n", crate::wording::antennas(status)));
    format!(
        "{}latency  {} ms; no burst was late at {} ms\n{}\nWrote {}.",
        nodes.chain(antennas).collect::<String>(),
        report.latency_ms,
        report.least_latency_ms,
        report.alignment.as_ref().map(outlook).unwrap_or_default(),
        report.file
    )
}
