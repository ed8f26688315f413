//! `--compare`: the two baselines of `exchange` or of `collect`, with the same files on the same
//! channel.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use serde::Serialize;

use super::flags::Flags;
use super::report::{Report, Summary};
use crate::cli::output::{self, Versioned};
use crate::cli::progress::REPORTER;
use crate::error::bad_input;
use crate::experiments::exchange::FinishedRun;
use crate::files::{FileSource, Nothing};
use crate::lab::sweep::{gain_field, protocol_name};
use crate::link::{GaveUp, Link, Protocol, Transfer};
use crate::scheme::{Rate, name_of};
use crate::units::PerUser;

/// Prints a run. If there are `baselines`, runs those too, and prints PNC's gain over each.
pub(super) fn print_with<T: Summary>(
    baselines: Option<Vec<Baseline>>,
    flags: &Flags,
    link: &Link,
    run: FinishedRun<T>,
    stop: &Arc<AtomicBool>,
) -> Result<()> {
    // Where PNC's nodes give up, it is worth knowing whether a baseline's do too.
    let is_result = (run.outcome.as_ref().err()).is_none_or(|it| it.is::<GaveUp>());
    let Some(baselines) = baselines.filter(|_| is_result) else {
        return flags.print(link, run);
    };
    if !flags.json {
        flags.print_summary(link, &run)?;
    }
    let mut comparison = Comparison(Vec::new());
    let compared = (baselines.into_iter()).try_for_each(|it| comparison.add(it, flags, stop));
    match flags.json {
        true => flags.print_json(link, &run, comparison.report(link, &run, flags))?,
        false => output::print(format_args!("\n{}", comparison.table(link, &run)))?,
    }
    run.outcome.and(compared)
}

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
            let settings = flags.link.with_protocol(protocol);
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
        Protocol::baselines(pnc.has_destination())
            .into_iter()
            .map(prepare)
            .collect()
    }

    /// What arrives is checked against its checksum, and then dropped.
    fn run<T: Summary>(self, flags: &Flags, stop: &Arc<AtomicBool>) -> Result<FinishedRun<T>> {
        let PerUser { a, b } = self.sources;
        let transfers = PerUser {
            a: Transfer::new(Box::new(a), Box::new(Nothing), 0),
            b: Transfer::new(Box::new(b), Box::new(Nothing), 1),
        };
        let channel = &flags.channel.settings;
        (T::RUN)(&self.link, channel, flags.seed, transfers, stop, REPORTER)
    }
}

/// The baselines that have been run. One that gave up is a result too.
struct Comparison<T>(Vec<(Arc<Link>, FinishedRun<T>)>);

/// The fields that `--compare` adds to a report.
#[derive(Serialize)]
struct ComparisonReport<'a, T> {
    #[serde(flatten)]
    gains: BTreeMap<String, Option<f64>>,
    baselines: BTreeMap<String, Versioned<Report<'a, T>>>,
}

impl<T: Summary> Comparison<T> {
    fn add(&mut self, baseline: Baseline, flags: &Flags, stop: &Arc<AtomicBool>) -> Result<()> {
        self.0
            .push((baseline.link.clone(), baseline.run(flags, stop)?));
        Ok(())
    }

    /// The ratio of the goodputs, if both protocols carried the files.
    fn gain(&self, pnc: &FinishedRun<T>, over: Protocol) -> Option<f64> {
        let goodput = |run: &FinishedRun<T>| {
            Some(run.figures.goodput_bps()).filter(|&bps| run.outcome.is_ok() && bps > 0.0)
        };
        let (_, baseline) = self
            .0
            .iter()
            .find(|(link, _)| link.settings().protocol == over)?;
        Some(goodput(pnc)? / goodput(baseline)?)
    }

    fn report<'a>(
        &'a self,
        link: &Link,
        pnc: &FinishedRun<T>,
        flags: &'a Flags,
    ) -> ComparisonReport<'a, T> {
        let named = |(link, run): &'a (Arc<Link>, FinishedRun<T>)| {
            let report = Report::of(run, link, &flags.channel.settings, flags.seed);
            (name_of(&link.settings().protocol), Versioned::new(report))
        };
        ComparisonReport {
            gains: Protocol::baselines(link.has_destination())
                .map(|over| (gain_field(over), self.gain(pnc, over)))
                .into(),
            baselines: self.0.iter().map(named).collect(),
        }
    }

    /// A row for each protocol, with its goodput and PNC's gain over it.
    fn table(&self, link: &Link, pnc: &FinishedRun<T>) -> String {
        let row = |protocol, run: &FinishedRun<T>| {
            let result = match (&run.outcome, self.gain(pnc, protocol)) {
                (Err(error), _) => format!("failed: {error:#}"),
                (Ok(()), Some(gain)) => {
                    format!("{:7.1} {gain:12.2}", run.figures.goodput_bps() / 1e3)
                }
                (Ok(()), None) => format!("{:7.1}", run.figures.goodput_bps() / 1e3),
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
                false if link.has_destination() => {
                    "The baselines chose their own rates, and the fixed design could not. \
                      --rate auto lets PNC choose too."
                        .to_owned()
                }
                false => "All ran at one fixed rate, which holds the baselines back. \
                      --rate auto lets each choose its best."
                    .to_owned(),
            },
        );
        lines.join("\n")
    }
}
