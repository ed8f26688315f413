//! `--compare`: the two baselines of `exchange` or of `collect`, with the same files on the same
//! channel.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;
use serde::Serialize;

use super::report::{Report, Summary};
use super::settings::{Host, Settings};
use crate::cli::comparison::{Goodputs, is_worth_comparing};
use crate::cli::output::{self, Versioned};
use crate::error::bad_input;
use crate::experiments::exchange::FinishedRun;
use crate::link::{Link, Protocol, Transfer};
use crate::scheme::name_of;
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
        let Some(baselines) = baselines.filter(|_| is_worth_comparing(&pnc.outcome)) else {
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

    pub(super) fn goodputs(&self, pnc: &FinishedRun<T>) -> Goodputs {
        let mut goodputs = Goodputs::default();
        let baselines = self
            .0
            .iter()
            .map(|(link, run)| (link.settings().protocol, run));
        for (protocol, run) in [(Protocol::Pnc, pnc)].into_iter().chain(baselines) {
            goodputs.add(protocol, &run.outcome, run.figures.goodput_bps());
        }
        goodputs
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
            gains: self.goodputs(pnc).gains(link),
            baselines: self.0.iter().map(named).collect(),
        }
    }
}
