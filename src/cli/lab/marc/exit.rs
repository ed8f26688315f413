//! `pnc code exit`.

use std::fmt::{self, Display};
use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::{SNR_DB, Subject, check_plot, level};
use crate::cli::output;
use crate::error::within;
use crate::lab::marc::{Analysis, Convergence, Node, exit_chart, limit};
use crate::units::Snr;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  pnc code exit --code marc-full --asymptotic --plot exit.svg")]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    subject: Subject,

    /// The SNR of the chart, 1/σ² in dB (default: the threshold)
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    snr: Option<Snr>,

    /// Draws the chart, as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Prints the thresholds and the chart's points as one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Report {
    description: String,
    threshold_snr_db: Option<Snr>,
    relay_threshold_snr_db: Option<Snr>,
    destination_threshold_snr_db: Option<Snr>,
    limit_snr_db: Option<Snr>,
    snr_db: Snr,
    nodes: [Convergence; 2],
}

impl Arguments {
    pub(in crate::cli::lab) fn run(self) -> Result<()> {
        check_plot(self.plot.as_ref(), Some(&self.subject.code))?;
        within("--snr", self.snr.unwrap_or_default().0, SNR_DB)?;
        let (profile, conditions) = self.subject.open()?;
        let mut analysis = Analysis::new(conditions);
        let threshold = analysis.joint_threshold(&profile);
        let snr = self.snr.or(threshold).unwrap_or_default();
        let report = Report {
            description: profile.description(),
            threshold_snr_db: threshold,
            relay_threshold_snr_db: analysis.threshold(&profile, Node::Relay),
            destination_threshold_snr_db: analysis.threshold(&profile, Node::Destination),
            limit_snr_db: limit(&profile, &conditions.geometry),
            snr_db: snr,
            nodes: Node::BOTH.map(|node| analysis.trace(&profile, node, snr)),
        };
        if let Some(path) = &self.plot {
            exit_chart(&report.nodes).write(path)?;
        }
        if self.json {
            return output::print_json(&report);
        }
        output::print(report)
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.description)?;
        let thresholds = [
            self.relay_threshold_snr_db,
            self.destination_threshold_snr_db,
        ];
        for (course, threshold) in self.nodes.iter().zip(thresholds) {
            let outcome = course.iterations.map_or("fails".to_owned(), |count| {
                format!("decodes in iteration {}", count.ceil().max(1.0))
            });
            let (node, threshold, snr) = (course.node, level(threshold), self.snr_db);
            writeln!(
                f,
                "{node:<12} threshold {threshold}; at {snr} dB it {outcome}"
            )?;
        }
        write!(f, "{:<12} {}", "limit", level(self.limit_snr_db))
    }
}
