//! Runs one exchange or collection to its end. A link that cannot carry the data is a result, and
//! not an error.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::reporter::Reporter;
use crate::blocks::Stages;
use crate::flowgraphs::collection::{self, Collection};
use crate::flowgraphs::loopback::{Figures, Loopback};
use crate::flowgraphs::network::{Transfers, check_stop};
use crate::link::{GaveUp, Link, Transfer};
use crate::radio::ChannelSettings;
use crate::radio::air::Air;
use crate::testbed::RunLogs;
use crate::units::PerUser;

/// All nodes of a link on the software channel, with their `stages`, and with the `logs` tapped in.
/// The link and the channel must have been checked.
pub(crate) fn logged_loopback(
    link: &Arc<Link>,
    (channel, seed): (&ChannelSettings, u64),
    transfers: Transfers,
    stages: &Stages,
    logs: &mut RunLogs,
    stop: &Arc<AtomicBool>,
) -> Result<Loopback> {
    let air = Air::new(
        channel,
        link.tuning(),
        seed,
        link.antennas(),
        logs.noiseless_tap()?,
    )?;
    Loopback::on(link, air, seed, transfers, |station, radio| {
        let (radio, session) = logs.equip(link, station, radio, stop)?;
        Ok((radio, session.control().with_stages(stages.clone())))
    })
}

/// A run that has ended, successfully or not.
pub(crate) struct FinishedRun<T> {
    pub(crate) outcome: Result<()>,
    pub(crate) figures: T,
    pub(crate) wall_time: Duration,
}

/// Runs an exchange over the software channel. If the nodes give up, the run's `outcome` says why.
/// Any other failure, or an interrupt, is an error.
pub(crate) fn run_in_loopback(
    link: &Arc<Link>,
    channel: &ChannelSettings,
    seed: u64,
    transfers: PerUser<Transfer>,
    interrupt: &Arc<AtomicBool>,
    reporter: Reporter,
) -> Result<FinishedRun<Figures>> {
    let (started, total) = (Instant::now(), total_size(&transfers));
    let loopback = Loopback::new(link, channel, seed, transfers, interrupt)?;
    let meter = loopback.meter();
    let arrived = || meter.status.total_arrived();
    let outcome = (reporter.with_progress)(total, &arrived, Box::new(|| loopback.run()));
    FinishedRun::new(outcome, meter.figures(), started, interrupt)
}

/// The same for a link with a destination, which drops the files once their checksums are verified.
pub(crate) fn collect_in_loopback(
    link: &Arc<Link>,
    channel: &ChannelSettings,
    seed: u64,
    transfers: PerUser<Transfer>,
    interrupt: &Arc<AtomicBool>,
    reporter: Reporter,
) -> Result<FinishedRun<collection::Figures>> {
    let (started, total) = (Instant::now(), total_size(&transfers));
    let receiving = PerUser::from_fn(|_| Transfer::dropping(0));
    let collection = Collection::new(link, channel, seed, transfers, receiving, interrupt)?;
    let meter = collection.meter();
    let arrived = || meter.figures().destination.bytes_carried();
    let outcome = (reporter.with_progress)(total, &arrived, Box::new(|| collection.run()));
    FinishedRun::new(outcome, meter.figures(), started, interrupt)
}

fn total_size(transfers: &PerUser<Transfer>) -> Option<u64> {
    Some(transfers.a.size()? + transfers.b.size()?)
}

impl<T> FinishedRun<T> {
    fn new(
        outcome: Result<()>,
        figures: T,
        started: Instant,
        interrupt: &AtomicBool,
    ) -> Result<Self> {
        // Interrupted nodes may seem to have given up.
        check_stop(interrupt)?;
        Ok(Self {
            outcome: allow_giving_up(outcome)?,
            figures,
            wall_time: started.elapsed(),
        })
    }
}

/// Separates two kinds of failure. The inner result fails if the nodes gave up, which says something
/// about the channel. The outer one fails for any other cause.
pub(crate) fn allow_giving_up(outcome: Result<()>) -> Result<Result<()>> {
    match outcome {
        Err(error) if !error.is::<GaveUp>() => Err(error),
        outcome => Ok(outcome),
    }
}
