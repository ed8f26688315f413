//! How a running node is stopped and watched from outside.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Error, Result};

use super::snapshot::Snapshot;
use super::stages::Stages;
use super::watch::Watch;
use crate::modem::BandSurvey;
use crate::phy::{BurstNote, Deadline};
use crate::radio::RadioEvents;
use crate::trace::TraceTap;
use crate::units::SampleTime;

/// The most band surveys that wait for the link block. They span more samples than the queues
/// between the blocks hold, so none is dropped before its time.
const MAX_BANDS: usize = 512;

type Observer = Arc<dyn Fn(&BurstNote) + Send + Sync>;

/// Shared by the blocks of one node. It carries a request to stop in, and the cause of a failure
/// out, which FutureSDR would lose.
#[derive(Clone, Default)]
pub struct Control {
    stop: Arc<AtomicBool>,
    observer: Option<Observer>,
    pub(crate) stages: Stages,
    pub(crate) trace: Option<TraceTap>,
    pub(in crate::blocks) deadline: Deadline,
    failure: Watch<Option<Error>>,
    pub(crate) snapshot: Watch<Snapshot>,
    /// The tone canceller's band surveys, each with its time, oldest first.
    bands: Watch<VecDeque<(SampleTime, BandSurvey)>>,
    pub(in crate::blocks) receiver_events: Watch<RadioEvents>,
    pub(in crate::blocks) transmitter_events: Watch<RadioEvents>,
}

impl Control {
    /// Raising `stop` ends the node without sending what it has queued.
    pub fn new(stop: Arc<AtomicBool>) -> Self {
        Self {
            stop,
            ..Self::default()
        }
    }

    /// Calls `observer` on each burst that the node decodes. It must not be slow.
    #[must_use]
    pub fn on_burst(self, observer: impl Fn(&BurstNote) + Send + Sync + 'static) -> Self {
        Self {
            observer: Some(Arc::new(observer)),
            ..self
        }
    }

    /// Has a node that is built with this control use stages of your own.
    #[must_use]
    pub fn with_stages(self, stages: Stages) -> Self {
        Self { stages, ..self }
    }

    /// The radio's overflows, underflows and other events so far.
    pub fn events(&self) -> RadioEvents {
        self.receiver_events.get() + self.transmitter_events.get()
    }

    /// Takes the first failure of any block, if there was one.
    pub fn outcome(&self) -> Result<()> {
        self.failure.lock().take().map_or(Ok(()), Err)
    }

    pub(crate) fn fail(&self, cause: Error) {
        self.failure.lock().get_or_insert(cause);
    }

    pub(crate) fn check_stop(&self) -> Result<()> {
        anyhow::ensure!(!self.stop.load(Ordering::Relaxed), "interrupted");
        Ok(())
    }

    pub(in crate::blocks) fn report_band(&self, time: SampleTime, band: BandSurvey) {
        self.snapshot.lock().band.clone_from(&band);
        let mut bands = self.bands.lock();
        if bands.len() == MAX_BANDS {
            bands.pop_front();
        }
        bands.push_back((time, band));
    }

    /// Takes the last survey made up to `time`. The result thus does not depend on how far the tone
    /// canceller has run ahead of the link block.
    pub(in crate::blocks) fn band_before(&self, time: SampleTime) -> Option<BandSurvey> {
        let mut bands = self.bands.lock();
        std::iter::from_fn(|| bands.pop_front_if(|(at, _)| *at <= time))
            .last()
            .map(|(_, band)| band)
    }

    pub(in crate::blocks) fn observe(&self, notes: impl FnOnce() -> Vec<BurstNote>) {
        if let Some(observer) = &self.observer {
            notes().iter().for_each(|note| observer(note));
        }
    }

    /// Whether a block's work is over. A failure ends it like a success, so that the blocks
    /// around it wind down in order; the cause is kept here.
    pub(in crate::blocks) fn is_over(&self, finished: Result<bool>) -> bool {
        finished.unwrap_or_else(|cause| {
            self.fail(cause);
            true
        })
    }
}
