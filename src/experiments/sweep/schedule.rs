//! Which exchanges a sweep has, and the loop that runs them.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;

use super::backend::SweepBackend;
use crate::error::bad_input;
use crate::experiments::reporter::Reporter;
use crate::flowgraphs::network::check_stop;
use crate::lab::sweep::{Checkpoint, Point, Task, protocol_name};
use crate::link::Protocol;
use crate::units::Snr;

/// Bounds the size of the checkpoint, which is rewritten after every exchange.
const MAX_EXCHANGES: u64 = 10_000;

/// One task for each SNR, seed and protocol. The protocol varies fastest, so that a testbed's drift
/// favours none of them.
pub(crate) fn tasks(
    protocols: &[Protocol],
    snrs: &[Snr],
    first_seed: u64,
    seeds: u64,
) -> Result<Vec<Task>> {
    let count = seeds.saturating_mul((protocols.len() * snrs.len()) as u64);
    if count > MAX_EXCHANGES {
        return Err(bad_input!(
            "the protocols, SNRs and seeds make {count} exchanges, and the limit is {MAX_EXCHANGES}"
        ));
    }
    let mut tasks = Vec::new();
    for &target_snr_db in snrs {
        for seed in (0..seeds).map(|later| first_seed.wrapping_add(later)) {
            tasks.extend(protocols.iter().map(|&protocol| Task {
                protocol,
                target_snr_db,
                seed,
            }));
        }
    }
    Ok(tasks)
}

/// Runs the tasks that the checkpoint lacks. `snr_done` gets the points of each SNR as it completes.
pub(crate) fn run(
    tasks: &[Task],
    backend: &mut dyn SweepBackend,
    checkpoint: &mut Checkpoint,
    interrupt: &Arc<AtomicBool>,
    Reporter { note, .. }: Reporter,
    mut snr_done: impl FnMut(&[Point]) -> Result<()>,
) -> Result<()> {
    let missing = tasks.iter().copied().filter(|&task| !checkpoint.has(task));
    let missing: Vec<_> = missing.collect();
    let (mut done, total) = (tasks.len() - missing.len(), tasks.len());
    if done > 0 {
        note(format!(
            "The checkpoint has {done} of the {total} exchanges"
        ));
    }
    backend.prepare(&mut checkpoint.setup, &missing, interrupt)?;
    for same_snr in tasks.chunk_by(|a, b| a.target_snr_db == b.target_snr_db) {
        for &task in same_snr {
            if checkpoint.has(task) {
                continue;
            }
            done += 1;
            note(format!(
                "[{done}/{total}] {} at {} dB, seed {}",
                protocol_name(task.protocol),
                task.target_snr_db,
                task.seed
            ));
            let trial = backend.run(task, interrupt);
            // Interrupted nodes may seem to have given up.
            check_stop(interrupt)?;
            checkpoint.add(trial?)?;
        }
        snr_done(&checkpoint.report(same_snr).points)?;
    }
    checkpoint.save(true)
}
