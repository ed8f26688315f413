//! Recovers the cause of a block's error, which FutureSDR tells only to the log.

use std::cell::RefCell;
use std::fmt::Debug;
use std::future::poll_fn;
use std::pin::pin;

use futuresdr::tracing::field::Field;
use futuresdr::tracing::level_filters::LevelFilter;
use futuresdr::tracing::span::{Attributes, Id, Record};
use futuresdr::tracing::{Event, Level, Metadata, Subscriber};

thread_local! {
    /// The last error that this thread has logged since it was last asked.
    static LOGGED: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Runs `work`, and also returns the last error that it logged. For a block, that holds the cause.
pub(super) async fn with_logged_error<T>(work: impl Future<Output = T>) -> (T, Option<String>) {
    let (mut work, mut logged_error) = (pin!(work), None);
    // Between two polls the thread serves other blocks, and this one may move to another.
    let outcome = poll_fn(|context| {
        LOGGED.take();
        let progress = work.as_mut().poll(context);
        logged_error = LOGGED.take().or(logged_error.take());
        progress
    })
    .await;
    (outcome, logged_error)
}

/// A logger that prints nothing, and keeps errors for [`with_logged_error`].
pub(super) struct ErrorLog;

impl Subscriber for ErrorLog {
    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(LevelFilter::ERROR)
    }

    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && *metadata.level() == Level::ERROR
    }

    fn event(&self, event: &Event<'_>) {
        event.record(&mut |_: &Field, message: &dyn Debug| {
            LOGGED.set(Some(format!("{message:?}")));
        });
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}
