//! What `--compare` shows, in loopback and on a testbed: each protocol's goodput, and PNC's gains.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::Result;

use crate::error::{bad_input, is_complete};
use crate::lab::sweep::{gain_field, protocol_name};
use crate::link::{GaveUp, Link, Protocol};
use crate::monitor::ComparisonRow;
use crate::scheme::Rate;

/// Each protocol's goodput in bits a second, or why it failed. PNC comes first.
#[derive(Default)]
pub(super) struct Goodputs(Vec<(Protocol, Result<f64, String>)>);

impl Goodputs {
    pub(super) fn add(&mut self, protocol: Protocol, outcome: &Result<()>, goodput_bps: f64) {
        let failure = outcome.as_ref().err().filter(|_| !is_complete(outcome));
        self.0.push((
            protocol,
            failure.map_or(Ok(goodput_bps), |error| Err(format!("{error:#}"))),
        ));
    }

    /// The ratio of the goodputs, if both protocols carried the files.
    fn gain(&self, over: Protocol) -> Option<f64> {
        let goodput = |wanted| {
            let (_, result) = self.0.iter().find(|(protocol, _)| *protocol == wanted)?;
            result.as_ref().ok().filter(|&&bps| bps > 0.0)
        };
        Some(goodput(Protocol::Pnc)? / goodput(over)?).filter(|_| over != Protocol::Pnc)
    }

    /// The gains, by their names in a JSON report.
    pub(super) fn gains(&self, link: &Link) -> BTreeMap<String, Option<f64>> {
        Protocol::baselines(link.has_destination())
            .map(|over| (gain_field(over), self.gain(over)))
            .into()
    }

    pub(super) fn rows(&self) -> Vec<ComparisonRow> {
        let row = |(protocol, result): &(Protocol, Result<f64, String>)| {
            let goodput = result.as_ref().map_or_else(
                |error| format!("failed: {error}"),
                |bps| format!("{:.1}", bps / 1e3),
            );
            let gain = self.gain(*protocol).map(|gain| format!("{gain:.2}"));
            [
                protocol_name(*protocol).to_string(),
                goodput,
                gain.unwrap_or_default(),
            ]
        };
        self.0.iter().map(row).collect()
    }

    /// A row for each protocol, with its goodput and PNC's gain over it. `auto_rate` is how the user
    /// would ask for link adaptation.
    pub(super) fn table(&self, link: &Link, auto_rate: &str) -> String {
        let mut lines = vec!["protocol    kbit/s   PNC's gain".to_owned()];
        let line = |[name, goodput, gain]: ComparisonRow| {
            format!("{name:<10} {goodput:>7} {gain:>12}")
                .trim_end()
                .to_owned()
        };
        lines.extend(self.rows().into_iter().map(line));
        let conditions = match link.settings().scheme.rate.is_some_and(Rate::is_auto) {
            true => "Each chose its own rates, with the same files on the same channel.".to_owned(),
            false if link.has_destination() => format!(
                "The baselines chose their own rates, and the fixed design could not. \
                 {auto_rate} lets PNC choose too."
            ),
            false => format!(
                "All ran at one fixed rate, which holds the baselines back. \
                 {auto_rate} lets each choose its best."
            ),
        };
        format!("{}\n{conditions}", lines.join("\n"))
    }
}

/// Whether the baselines are to follow a run of PNC. Where its nodes gave up, it is worth knowing
/// whether a baseline's do too.
pub(super) fn is_worth_comparing(pnc: &Result<()>) -> bool {
    is_complete(pnc) || pnc.as_ref().is_err_and(|error| error.is::<GaveUp>())
}

/// Refuses files that can be read only once.
pub(super) fn check_repeatable(files: [&PathBuf; 2]) -> Result<()> {
    let is_pipe = |path: &&PathBuf| {
        path.metadata()
            .is_ok_and(|it| !it.is_file() && !it.is_dir())
    };
    match files.into_iter().find(is_pipe) {
        Some(path) => Err(bad_input!(
            "--compare sends each file three times, but {} is a pipe or a device; save its \
             bytes to a file first",
            path.display()
        )),
        None => Ok(()),
    }
}
