//! Runs each node on a thread, and decides which failure to report.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow};

use super::stop::{POLL, check_stop};
use crate::link::GaveUp;
use crate::units::{Station, User};

/// One thread for each node. Dropping this raises the stop flag and waits for them all.
pub(crate) struct NodeThreads<T> {
    stop: Arc<AtomicBool>,
    running: Vec<(Station, JoinHandle<Result<T>>)>,
}

impl<T: Send + 'static> NodeThreads<T> {
    pub(crate) fn new() -> Self {
        Self {
            stop: Arc::default(),
            running: Vec::new(),
        }
    }

    /// Every node under [`Self::supervise`] must end once this is raised.
    pub(crate) fn stop_flag(&self) -> &Arc<AtomicBool> {
        &self.stop
    }

    pub(crate) fn spawn(
        &mut self,
        station: Station,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) {
        self.running.push((station, thread::spawn(work)));
    }

    /// Waits for nodes on live radios, where the first failure or an interrupt must stop every
    /// transmitter. Returns that failure, or else the results in the order in which they came.
    pub(crate) fn supervise(mut self, interrupt: &AtomicBool) -> Result<Vec<T>> {
        let mut results = Vec::new();
        while !self.running.is_empty() {
            check_stop(interrupt)?;
            let Some(ended) = self.running.iter().position(|(_, it)| it.is_finished()) else {
                thread::sleep(POLL);
                continue;
            };
            let (station, thread) = self.running.remove(ended);
            let outcome = thread.join().unwrap_or_else(|_| Err(anyhow!("it crashed")));
            results.push(outcome.map_err(|error| attribute_to(station, error))?);
        }
        Ok(results)
    }
}

impl NodeThreads<()> {
    /// Waits for nodes on simulated time. Each runs to its own end, so that neither the figures nor
    /// the error depend on which thread was first.
    pub(crate) fn join_all(mut self) -> Result<()> {
        let joined = self
            .running
            .drain(..)
            .map(|(station, it)| (station, it.join()));
        let outcomes = joined.map(|(station, outcome)| {
            (
                station,
                outcome.unwrap_or_else(|panic| resume_unwind(panic)),
            )
        });
        root_cause(outcomes.collect())
    }
}

impl<T> Drop for NodeThreads<T> {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        for (_, thread) in self.running.drain(..) {
            // Its error would only say that it was stopped.
            drop(thread.join());
        }
    }
}

/// The outcome of a whole run, from those of its nodes.
///
/// A destination that succeeds has both files, whatever the others say. Likewise the relay's failure
/// does not count if both users succeed. When one node fails the others soon give up, so the first
/// failure of any other kind is taken as the cause.
fn root_cause(outcomes: Vec<(Station, Result<()>)>) -> Result<()> {
    let succeeded = |station| outcomes.iter().any(|it| it.0 == station && it.1.is_ok());
    if succeeded(Station::Destination) {
        return Ok(());
    }
    let ignores_relay = User::BOTH.map(Station::User).into_iter().all(succeeded);
    outcomes
        .into_iter()
        .filter(|(station, _)| !(ignores_relay && *station == Station::Relay))
        .filter_map(|(_, outcome)| outcome.err())
        .min_by_key(|failure| failure.is::<GaveUp>())
        .map_or(Ok(()), Err)
}

/// Adds the node's name to its error, unless it gave up: that message already has the name.
pub(crate) fn attribute_to(station: Station, error: anyhow::Error) -> anyhow::Error {
    match error.is::<GaveUp>() {
        true => error,
        false => error.context(format!("{station} failed")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STATIONS: [Station; 4] = [
        Station::Destination,
        Station::User(User::A),
        Station::User(User::B),
        Station::Relay,
    ];

    /// Takes a letter for each of the last stations: `.` succeeds, `g` gives up and `f` fails.
    fn reported(letters: &str) -> Option<String> {
        let mut threads = NodeThreads::new();
        for (&station, letter) in STATIONS[4 - letters.len()..].iter().zip(letters.chars()) {
            threads.spawn(station, move || match letter {
                '.' => Ok(()),
                'g' => Err(GaveUp(station.to_string()).into()),
                _ => Err(anyhow!("{station}")),
            });
        }
        threads.join_all().err().map(|error| error.to_string())
    }

    #[test]
    fn a_run_succeeds_once_its_recipients_have() {
        assert_eq!(reported("..f"), None);
        assert_eq!(reported(".gff"), None);
        assert_eq!(reported("g..f").unwrap(), "the destination");
    }

    #[test]
    fn a_failure_is_reported_before_the_nodes_that_gave_up_after_it() {
        assert_eq!(reported("ggf").unwrap(), "the relay");
        assert_eq!(reported("ggff").unwrap(), "user B");
        assert_eq!(reported("ggg").unwrap(), "user A");
    }

    #[test]
    fn under_supervision_one_failure_stops_the_other_nodes() {
        let mut threads = NodeThreads::<()>::new();
        let stop = threads.stop_flag().clone();
        threads.spawn(Station::User(User::A), move || {
            loop {
                check_stop(&stop)?;
                thread::sleep(POLL);
            }
        });
        threads.spawn(Station::Relay, || Err(anyhow!("no cable")));
        let error = threads.supervise(&AtomicBool::new(false)).unwrap_err();
        assert_eq!(format!("{error:#}"), "the relay failed: no cable");
    }
}
