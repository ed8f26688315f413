//! Runs one exchange to its end. A link that cannot carry the data is a result, and not an error.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::reporter::Reporter;
use crate::flowgraphs::loopback::{Figures, Loopback};
use crate::flowgraphs::network::check_stop;
use crate::link::{GaveUp, Link, Transfer};
use crate::radio::ChannelSettings;
use crate::units::PerUser;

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
    let started = Instant::now();
    let total = transfers
        .a
        .size()
        .zip(transfers.b.size())
        .map(|(a, b)| a + b);
    let loopback = Loopback::new(link, channel, seed, transfers, interrupt)?;
    let meter = loopback.meter();
    let arrived = || meter.status.total_arrived();
    let outcome = (reporter.with_progress)(total, &arrived, Box::new(|| loopback.run()));
    // Interrupted nodes may seem to have given up.
    check_stop(interrupt)?;
    Ok(FinishedRun {
        outcome: allow_giving_up(outcome)?,
        figures: meter.figures(),
        wall_time: started.elapsed(),
    })
}

/// Separates two kinds of failure. The inner result fails if the nodes gave up, which says something
/// about the channel. The outer one fails for any other cause.
pub(super) fn allow_giving_up(outcome: Result<()>) -> Result<Result<()>> {
    match outcome {
        Err(error) if !error.is::<GaveUp>() => Err(error),
        outcome => Ok(outcome),
    }
}
