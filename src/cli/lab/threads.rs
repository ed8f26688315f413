//! `--threads`

use anyhow::{Context, Result};

use crate::error::within;

const MAX_THREADS: usize = 1024;

/// What `--threads` asks for, or one for each core.
pub(super) fn thread_count(asked: Option<usize>) -> Result<usize> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = asked.unwrap_or(cores.min(MAX_THREADS));
    within("--threads", threads as f64, 1.0..=MAX_THREADS as f64).map(|()| threads)
}

/// Sizes the pool that density evolution runs on.
pub(super) fn start_threads(asked: Option<usize>) -> Result<()> {
    let threads = thread_count(asked)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    pool.build_global()
        .with_context(|| format!("cannot start {threads} threads"))
}
