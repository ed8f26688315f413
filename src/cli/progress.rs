//! A progress bar on standard error, shown only if that is a terminal.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::output;
use crate::experiments::Reporter;

/// Shows an experiment's progress on standard error.
pub(super) const REPORTER: Reporter = Reporter {
    note: output::note,
    with_progress: |total, done, work| bytes_while(total, done, work),
};

const REFRESH: Duration = Duration::from_millis(100);

/// Runs `work`, and meanwhile shows how many bytes `done` says are done.
pub(super) fn bytes_while<T>(
    total: Option<u64>,
    done: impl Fn() -> u64 + Sync,
    work: impl FnOnce() -> T,
) -> T {
    let (bar, template) = match total {
        Some(total) => (
            ProgressBar::new(total),
            "{wide_bar} {decimal_bytes} of {decimal_total_bytes}, {eta} left",
        ),
        None => (ProgressBar::no_length(), "{spinner} {decimal_bytes}"),
    };
    if let Ok(style) = ProgressStyle::with_template(template) {
        bar.set_style(style);
    }
    let (bar, done) = (&bar, &done);
    std::thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            while ended.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
                bar.set_position(done());
            }
            bar.finish_and_clear();
        });
        work()
    })
}
