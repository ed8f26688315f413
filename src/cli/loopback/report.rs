//! What a run in loopback has achieved, for people and as JSON.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use serde::Serialize;

use crate::error::is_complete;
use crate::experiments::Reporter;
use crate::experiments::exchange::FinishedRun;
use crate::flowgraphs::loopback::Meter;
use crate::link::{Link, LinkSettings, Transfer};
use crate::radio::ChannelSettings;
use crate::units::{PerUser, Tuning};

pub(super) type Runner<T> = fn(
    &Arc<Link>,
    &ChannelSettings,
    u64,
    PerUser<Transfer>,
    &Arc<AtomicBool>,
    Reporter,
) -> Result<FinishedRun<T>>;

/// The figures of one kind of run.
pub(super) trait Summary: Serialize + Sized {
    /// Makes a run of this kind whose files are dropped on arrival.
    const RUN: Runner<Self>;

    fn of(meter: &Meter) -> Self;
    /// Bytes that have arrived of each user's file.
    fn arrived(&self) -> PerUser<u64>;
    fn goodput_bps(&self) -> f64;
    fn summary(&self, link: &Link) -> String;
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
    latency_seconds: f64,
}

impl<'a, T> Report<'a, T> {
    pub(super) fn of(
        run: &'a FinishedRun<T>,
        link: &'a Link,
        channel: &'a ChannelSettings,
        seed: u64,
    ) -> Self {
        Self {
            complete: is_complete(&run.outcome),
            error: (run.outcome.as_ref().err()).map(|error| format!("{error:#}")),
            figures: &run.figures,
            wall_seconds: run.wall_time.as_secs_f64(),
            seed,
            link: link.settings(),
            channel,
            radio: link.tuning(),
            latency_seconds: link.latency_seconds(),
        }
    }
}
