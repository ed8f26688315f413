//! How an experiment shows its progress.

use anyhow::Result;

/// Counts the bytes that are done so far.
type Counter<'a> = &'a (dyn Fn() -> u64 + Sync);
type Work<'a> = Box<dyn FnOnce() -> Result<()> + 'a>;

/// The caller's means of showing progress.
#[derive(Clone, Copy)]
pub(crate) struct Reporter {
    /// Shows one line of progress, or a warning.
    pub(crate) note: fn(String),
    /// Runs the work, and meanwhile shows the count against the total, if that is known.
    pub(crate) with_progress: fn(Option<u64>, Counter, Work) -> Result<()>,
}

impl Reporter {
    /// Shows nothing.
    pub(crate) const SILENT: Self = Self {
        note: drop,
        with_progress: |_, _, work| work(),
    };
}
