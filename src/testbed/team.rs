//! A thread for each node, where the failure of one stops all.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow};

use super::NodeName;
use super::stop::{POLL, check_stop};
use crate::link::GaveUp;

pub(super) struct Team<T> {
    /// Every node must end once this is raised.
    pub(super) stop: Arc<AtomicBool>,
    running: Vec<(NodeName, JoinHandle<Result<T>>)>,
}

impl<T: Send + 'static> Team<T> {
    pub(super) fn new() -> Self {
        Self {
            stop: Arc::default(),
            running: Vec::new(),
        }
    }

    pub(super) fn launch(
        &mut self,
        node: NodeName,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) {
        self.running.push((node, thread::spawn(work)));
    }

    /// Gives the results in the order of their ending, or the first failure. All have ended then.
    pub(super) fn wait(mut self, interrupt: &AtomicBool) -> Result<Vec<T>> {
        let mut results = Vec::new();
        while !self.running.is_empty() {
            check_stop(interrupt)?;
            let Some(ended) = self.running.iter().position(|(_, it)| it.is_finished()) else {
                thread::sleep(POLL);
                continue;
            };
            let (node, thread) = self.running.remove(ended);
            let outcome = thread.join().unwrap_or_else(|_| Err(anyhow!("it crashed")));
            results.push(outcome.map_err(|error| blame(node, error))?);
        }
        Ok(results)
    }
}

/// However it ends, no node goes on transmitting.
impl<T> Drop for Team<T> {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        for (_, thread) in self.running.drain(..) {
            // All that it has to say is that it was stopped.
            drop(thread.join());
        }
    }
}

/// A node that gives up names itself.
pub(super) fn blame(node: NodeName, error: anyhow::Error) -> anyhow::Error {
    match error.is::<GaveUp>() {
        true => error,
        false => error.context(format!("{} failed", node.station())),
    }
}
