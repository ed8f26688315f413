//! `pnc exchange --compare`: the XOR relay and routing, with the same files on the same channel.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use serde::Serialize;

use super::flags::Flags;
use super::report::Report;
use crate::cli::output::Versioned;
use crate::cli::progress::REPORTER;
use crate::error::bad_input;
use crate::experiments::exchange::{FinishedRun, run_in_loopback};
use crate::files::{FileSource, Nothing};
use crate::flowgraphs::loopback::Figures;
use crate::lab::sweep::protocol_name;
use crate::link::{Link, LinkSettings, Protocol, Transfer};
use crate::scheme::{Rate, name_of};
use crate::units::PerUser;

const BASELINES: [Protocol; 2] = [Protocol::XorRelay, Protocol::Routing];

/// A protocol to compare with, checked and ready to run.
pub(super) struct Baseline {
    link: Arc<Link>,
    sources: PerUser<FileSource>,
}

impl Baseline {
    /// Opens the files now, since the first run may put its results in their place.
    pub(super) fn prepare_all(flags: &Flags, pnc: &Link) -> Result<Vec<Self>> {
        if flags.link.protocol != Protocol::Pnc {
            return Err(bad_input!(
                "--compare sets PNC against the other protocols, so leave --protocol out"
            ));
        }
        let prepare = |protocol| {
            let settings = LinkSettings {
                protocol,
                ..flags.link.clone()
            };
            Ok(Self {
                link: Link::new(&settings, flags.latency.timing(), pnc.tuning())?,
                sources: flags.sources()?,
            })
        };
        let is_pipe = |path: &&PathBuf| {
            path.metadata()
                .is_ok_and(|it| !it.is_file() && !it.is_dir())
        };
        if let Some(path) = [&flags.a, &flags.b].into_iter().find(is_pipe) {
            return Err(bad_input!(
                "--compare sends each file three times, but {} is a pipe or a device; save its \
                 bytes to a file first",
                path.display()
            ));
        }
        BASELINES.into_iter().map(prepare).collect()
    }

    /// What arrives is checked against its checksum, and then dropped.
    fn run(self, flags: &Flags, stop: &Arc<AtomicBool>) -> Result<FinishedRun<Figures>> {
        let PerUser { a, b } = self.sources;
        let transfers = PerUser {
            a: Transfer::new(Box::new(a), Box::new(Nothing), 0),
            b: Transfer::new(Box::new(b), Box::new(Nothing), 1),
        };
        let channel = &flags.channel.settings;
        run_in_loopback(&self.link, channel, flags.seed, transfers, stop, REPORTER)
    }
}

/// The baselines that have been run. One that gave up is a result too.
#[derive(Default)]
pub(super) struct Comparison(Vec<(Arc<Link>, FinishedRun<Figures>)>);

/// The fields that `--compare` adds to a report.
#[derive(Serialize)]
pub(super) struct ComparisonReport<'a> {
    gain_over_xor_relay: Option<f64>,
    gain_over_routing: Option<f64>,
    baselines: BTreeMap<String, Versioned<Report<'a, Figures>>>,
}

impl Comparison {
    pub(super) fn add(
        &mut self,
        baseline: Baseline,
        flags: &Flags,
        stop: &Arc<AtomicBool>,
    ) -> Result<()> {
        self.0
            .push((baseline.link.clone(), baseline.run(flags, stop)?));
        Ok(())
    }

    /// The ratio of the goodputs, if both protocols carried the files.
    fn gain(&self, pnc: &FinishedRun<Figures>, over: Protocol) -> Option<f64> {
        let goodput = |run: &FinishedRun<Figures>| {
            Some(run.figures.goodput_bps).filter(|&bps| run.outcome.is_ok() && bps > 0.0)
        };
        let (_, baseline) = self
            .0
            .iter()
            .find(|(link, _)| link.settings().protocol == over)?;
        Some(goodput(pnc)? / goodput(baseline)?)
    }

    pub(super) fn report<'a>(
        &'a self,
        pnc: &FinishedRun<Figures>,
        flags: &'a Flags,
    ) -> ComparisonReport<'a> {
        let named = |(link, run): &'a (Arc<Link>, FinishedRun<Figures>)| {
            let report = Report::of(run, link, &flags.channel.settings, flags.seed);
            (name_of(&link.settings().protocol), Versioned::new(report))
        };
        ComparisonReport {
            gain_over_xor_relay: self.gain(pnc, Protocol::XorRelay),
            gain_over_routing: self.gain(pnc, Protocol::Routing),
            baselines: self.0.iter().map(named).collect(),
        }
    }

    /// A row for each protocol, with its goodput and PNC's gain over it.
    pub(super) fn table(&self, link: &Link, pnc: &FinishedRun<Figures>) -> String {
        let row = |protocol, run: &FinishedRun<Figures>| {
            let result = match (&run.outcome, self.gain(pnc, protocol)) {
                (Err(error), _) => format!("failed: {error:#}"),
                (Ok(()), Some(gain)) => {
                    format!("{:7.1} {gain:12.2}", run.figures.goodput_bps / 1e3)
                }
                (Ok(()), None) => format!("{:7.1}", run.figures.goodput_bps / 1e3),
            };
            format!("{:<10} {result}", protocol_name(protocol))
        };
        let mut lines = vec![
            "protocol    kbit/s   PNC's gain".to_owned(),
            row(Protocol::Pnc, pnc),
        ];
        lines.extend(
            self.0
                .iter()
                .map(|(link, run)| row(link.settings().protocol, run)),
        );
        lines.push(
            match link.settings().scheme.rate.is_some_and(Rate::is_auto) {
                true => {
                    "Each chose its own rates, with the same files on the same channel.".to_owned()
                }
                false => "All ran at one fixed rate, which holds the baselines back. \
                      --rate auto lets each choose its best."
                    .to_owned(),
            },
        );
        lines.join("\n")
    }
}
