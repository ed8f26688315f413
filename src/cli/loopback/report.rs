//! What a run in loopback has achieved, for people and as JSON.

use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use crate::link::{Link, LinkSettings};
use crate::monitor::Reading;
use crate::radio::ChannelSettings;
use crate::units::{PerUser, Station, Tuning};

/// The figures of one kind of run.
pub(super) trait Summary: Serialize {
    /// The station whose view the monitor shows.
    const WATCHED: Station;

    /// Bytes that have arrived of each user's file.
    fn arrived(&self) -> PerUser<u64>;
    fn reading(&self) -> Reading;
    fn summary(&self, link: &Link) -> String;
}

/// A run that has ended, well or not.
pub(super) struct FinishedRun<T> {
    pub(super) outcome: Result<()>,
    pub(super) figures: T,
    pub(super) wall_time: Duration,
}

#[derive(Serialize)]
pub(super) struct Report<'a, T> {
    complete: bool,
    error: Option<String>,
    #[serde(flatten)]
    figures: &'a T,
    wall_seconds: f64,
    seed: u64,
    link: &'a LinkSettings,
    channel: &'a ChannelSettings,
    radio: Tuning,
}

impl<T> FinishedRun<T> {
    pub(super) fn report<'a>(
        &'a self,
        link: &'a Link,
        channel: &'a ChannelSettings,
        seed: u64,
    ) -> Report<'a, T> {
        Report {
            complete: self.outcome.is_ok(),
            error: (self.outcome.as_ref().err()).map(|error| format!("{error:#}")),
            figures: &self.figures,
            wall_seconds: self.wall_time.as_secs_f64(),
            seed,
            link: link.settings(),
            channel,
            radio: link.tuning(),
        }
    }
}
