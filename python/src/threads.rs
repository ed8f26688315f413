//! Runs work with the GIL released, in such a way that Ctrl-C ends the call.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use anyhow::{Result, anyhow};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::exception;

/// How often a waiting call lets Python run its signal handlers.
const POLL: Duration = Duration::from_millis(50);

/// How long interrupted work may take to save its checkpoint or finish its trace.
const TIDYING: Duration = Duration::from_secs(3);

/// A thread takes rows with about this many values at a time, so that the threads seldom meet. Less
/// work than this is not worth a thread.
const GRAIN: usize = 4096;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits for the next result. `None` once every sender has gone. Fails with the exception of a signal
/// handler, which for Ctrl-C is `KeyboardInterrupt`.
fn wait<T>(results: &Receiver<T>) -> PyResult<Option<T>> {
    loop {
        match results.recv_timeout(POLL) {
            Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
            received => return Ok(received.ok()),
        }
    }
}

fn crashed() -> anyhow::Error {
    anyhow!("a thread of pnc_sdr crashed, which is a bug")
}

/// Runs `work` on a thread of its own. On Ctrl-C, raises `stop` and gives the work a moment to end.
/// Work with no such flag is left to finish by itself.
pub(crate) fn in_background<T: Send + 'static>(
    py: Python<'_>,
    stop: Option<&AtomicBool>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    py.detach(|| {
        let (done, result) = channel();
        thread::spawn(move || done.send(work()));
        let result = wait(&result).inspect_err(|_| {
            if let Some(stop) = stop {
                stop.store(true, Ordering::Relaxed);
                drop(result.recv_timeout(TIDYING));
            }
        })?;
        result.unwrap_or_else(|| Err(crashed())).map_err(exception)
    })
}

/// Spreads `rows` of `length` values over all cores. Each thread calls `work` once, with the rows
/// that fall to it.
///
/// The threads belong to this call. A pool's would be missing in a process that has forked.
pub(crate) fn on_all_cores<R>(
    py: Python<'_>,
    rows: impl ExactSizeIterator<Item = R> + Send,
    length: usize,
    work: impl Fn(&mut dyn Iterator<Item = R>) -> Result<()> + Sync,
) -> PyResult<()> {
    let grain = GRAIN.div_ceil(length.max(1));
    let (portions, work) = (rows.len().div_ceil(grain), &work);
    py.detach(move || {
        if portions <= 1 {
            return work(&mut { rows }).map_err(exception);
        }
        let (rows, stop) = (&Mutex::new(rows), &AtomicBool::new(false));
        let threads = thread::available_parallelism()
            .map_or(1, usize::from)
            .min(portions);
        thread::scope(|scope| {
            let (done, results) = channel();
            let spawn = |done: Sender<_>| {
                scope.spawn(move || {
                    let mut taken = VecDeque::new();
                    done.send(work(&mut std::iter::from_fn(|| {
                        if taken.is_empty() && !stop.load(Ordering::Relaxed) {
                            taken.extend(lock(rows).by_ref().take(grain));
                        }
                        taken.pop_front()
                    })))
                })
            };
            let workers: Vec<_> = std::iter::repeat_n(done, threads).map(spawn).collect();
            let outcome = (0..threads).try_for_each(|_| {
                wait(&results)?
                    .unwrap_or_else(|| Err(crashed()))
                    .map_err(exception)
            });
            stop.store(true, Ordering::Relaxed);
            workers.into_iter().for_each(|worker| drop(worker.join()));
            outcome
        })
    })
}

/// Refuses to use the threads that links and receivers share in a process that has forked since
/// they started. They do not exist there, and the call would hang.
pub(crate) fn check_not_forked() -> PyResult<()> {
    static OWNER: AtomicU32 = AtomicU32::new(0);
    let this = std::process::id();
    match OWNER.compare_exchange(0, this, Ordering::Relaxed, Ordering::Relaxed) {
        Err(owner) if owner != this => Err(PyRuntimeError::new_err(
            "this process was forked after its parent had run a link or a receiver, and cannot run \
             one; use multiprocessing.get_context('spawn')",
        )),
        _ => Ok(()),
    }
}

/// Decoders that are kept between calls, since making one takes as long as decoding a few words.
/// Only those of the latest settings are kept.
pub(crate) struct Kept<K, T>(Mutex<Vec<(K, T)>>);

impl<K, T> Default for Kept<K, T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: PartialEq + Copy, T> Kept<K, T> {
    pub(crate) fn lend(
        &self,
        settings: K,
        make: impl FnOnce() -> Result<T>,
        work: impl FnOnce(&mut T) -> Result<()>,
    ) -> Result<()> {
        let kept = {
            let mut kept = lock(&self.0);
            kept.retain(|(own, _)| *own == settings);
            kept.pop()
        };
        let mut decoder = kept.map_or_else(make, |(_, decoder)| Ok(decoder))?;
        work(&mut decoder)?;
        lock(&self.0).push((settings, decoder));
        Ok(())
    }
}
