//! `exchange` and `collect` for another program: bytes go in, and bytes and a report come out.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;

use super::baselines::{Baseline, Comparison, json_report};
use super::report::Summary;
use super::settings::{Host, Settings};
use crate::blocks::Stages;
use crate::cli::output::note;
use crate::experiments::Reporter;
use crate::flowgraphs::network::{Transfers, check_stop};
use crate::link::Transfer;
use crate::units::PerUser;

/// How an exchange or a collection has ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The bytes that each user sent, if they arrived with the right checksum.
    pub arrived: PerUser<Option<Vec<u8>>>,
    /// What the command prints with `--json`.
    pub report: String,
    /// Why the job was not done, if it was not: the nodes gave up, or a stage failed.
    pub error: Option<anyhow::Error>,
}

pub(super) fn send<T: Summary>(
    settings: &Settings,
    compare: bool,
    data: PerUser<&[u8]>,
    stages: &Stages,
    stop: &Arc<AtomicBool>,
) -> Result<Outcome> {
    let link = settings.link()?;
    // No node restarts in loopback, so any sessions will do.
    let sending = || {
        unzip(PerUser::from_fn(|user| {
            Transfer::memory(data[user], user as u64)
        }))
    };
    let baselines = compare
        .then(|| Baseline::prepare_all(settings, &link, || Ok(sending().0)))
        .transpose()?;
    let (users, at_users) = sending();
    let receiving =
        (link.has_destination()).then(|| unzip(PerUser::from_fn(|_| Transfer::memory([], 0))));
    let (destination, at_destination) = receiving.unzip();
    let host = Host {
        stop: stop.clone(),
        reporter: Reporter::SILENT,
        stages: stages.clone(),
        inputs: Vec::new(),
        outputs: Vec::new(),
    };
    let (run, mut monitor) = settings.run::<T>(&link, Transfers { users, destination }, &host)?;
    let (comparison, compared) = Comparison::run(baselines, &run, settings, &host);
    let shown = comparison.as_ref().map_or(Ok(()), |it| {
        monitor.show_comparison(it.goodputs(&run).rows())
    });
    monitor.close(note);
    check_stop(stop)?;
    Ok(Outcome {
        arrived: PerUser::from_fn(|sender| match &at_destination {
            Some(inboxes) => inboxes[sender].take(),
            None => at_users[sender.other()].take(),
        }),
        report: json_report(&run, &link, settings, comparison.as_ref())?,
        error: run.outcome.and(compared).and(shown).err(),
    })
}

fn unzip<T, U>(PerUser { a, b }: PerUser<(T, U)>) -> (PerUser<T>, PerUser<U>) {
    (PerUser { a: a.0, b: b.0 }, PerUser { a: a.1, b: b.1 })
}
