//! `--compare`: the two baselines of `exchange` or of `collect`, with the same files on the same
//! channel.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;
use serde::Serialize;

use super::report::{Report, Summary};
use super::settings::{Host, Settings};
use crate::cli::output::{self, Versioned};
use crate::error::bad_input;
use crate::experiments::exchange::FinishedRun;
use crate::lab::sweep::{gain_field, protocol_name};
use crate::link::{GaveUp, Link, Protocol, Transfer};
use crate::scheme::{Rate, name_of};
use crate::units::PerUser;

/// The JSON of a run however it has ended, with the fields of any `comparison`.
pub(super) fn json_report<T: Summary>(
    run: &FinishedRun<T>,
    link: &Link,
    settings: &Settings,
    comparison: Option<&Comparison<T>>,
) -> Result<String> {
    #[derive(Serialize)]
    struct Both<'a, T> {
        #[serde(flatten)]
        report: Report<'a, T>,
        #[serde(flatten)]
        comparison: Option<ComparisonReport<'a, T>>,
    }
    output::json_report(&Both {
        report: Report::of(run, link, &settings.channel.settings, settings.seed),
        comparison: comparison.map(|it| it.report(link, run, settings)),
    })
}

/// A protocol to compare with, checked and ready to run.
pub(super) struct Baseline {
    link: Arc<Link>,
    transfers: PerUser<Transfer>,
}

impl Baseline {
    /// `transfers` gives the users' data anew for each baseline.
    pub(super) fn prepare_all(
        settings: &Settings,
        pnc: &Link,
        transfers: impl Fn() -> Result<PerUser<Transfer>>,
    ) -> Result<Vec<Self>> {
        if settings.link.protocol != Protocol::Pnc {
            return Err(bad_input!(
                "--compare sets PNC against the other protocols, so leave --protocol out"
            ));
        }
        let prepare = |protocol| {
            let link = settings.link.with_protocol(protocol);
            Ok(Self {
                link: Link::new(&link, settings.latency.timing(), pnc.tuning())?,
                transfers: transfers()?,
            })
        };
        Protocol::baselines(pnc.has_destination())
            .into_iter()
            .map(prepare)
            .collect()
    }
}

/// The baselines that have been run. One that gave up is a result too.
pub(super) struct Comparison<T>(Vec<(Arc<Link>, FinishedRun<T>)>);

/// The fields that `--compare` adds to a report.
#[derive(Serialize)]
struct ComparisonReport<'a, T> {
    #[serde(flatten)]
    gains: BTreeMap<String, Option<f64>>,
    baselines: BTreeMap<String, Versioned<Report<'a, T>>>,
}

impl<T: Summary> Comparison<T> {
    /// Runs any `baselines`, with the built-in stages and no trace. An error leaves the comparison with
    /// those that came before it.
    pub(super) fn run(
        baselines: Option<Vec<Baseline>>,
        pnc: &FinishedRun<T>,
        settings: &Settings,
        host: &Host,
    ) -> (Option<Self>, Result<()>) {
        // Where PNC's nodes give up, it is worth knowing whether a baseline's do too.
        let is_result = (pnc.outcome.as_ref().err()).is_none_or(|it| it.is::<GaveUp>());
        let Some(baselines) = baselines.filter(|_| is_result) else {
            return (None, Ok(()));
        };
        let (channel, mut runs) = (&settings.channel.settings, Vec::new());
        let outcome = baselines
            .into_iter()
            .try_for_each(|Baseline { link, transfers }| {
                let run = (T::RUN)(
                    &link,
                    channel,
                    settings.seed,
                    transfers,
                    &host.stop,
                    host.reporter,
                )?;
                runs.push((link, run));
                Ok(())
            });
        (Some(Self(runs)), outcome)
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
        settings: &'a Settings,
    ) -> ComparisonReport<'a, T> {
        let named = |(link, run): &'a (Arc<Link>, FinishedRun<T>)| {
            let report = Report::of(run, link, &settings.channel.settings, settings.seed);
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
    pub(super) fn table(&self, link: &Link, pnc: &FinishedRun<T>) -> String {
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
