//! Runs a node's receiver over a recording.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};

use anyhow::Result;
use serde::Serialize;

use super::format_search::search_formats;
use crate::blocks::Control;
use crate::experiments::reporter::Reporter;
use crate::flowgraphs::replay;
use crate::link::{BurstNote, Interferer, InterfererKind, Link, Reception};
use crate::radio::recording::{Playback, Recording};
use crate::testbed::BurstDetails;
use crate::trace::TraceTap;
use crate::units::{Station, Tuning};

/// A recording, and the receiver that is to decode it.
pub(crate) struct Replay<'a> {
    pub(crate) recording: &'a Recording,
    /// The recording's centre frequency and sample rate, as stated or assumed.
    pub(crate) recorded_at: Tuning,
    pub(crate) link: &'a Arc<Link>,
    pub(crate) station: Station,
}

/// What the receiver found.
#[derive(Default)]
pub(crate) struct Replayed {
    pub(crate) bursts: Vec<FoundBurst>,
    /// Samples that were not usable numbers, and were replaced by zero.
    pub(crate) unusable_samples: u64,
    /// As measured at the end of the recording.
    pub(crate) interference: Vec<Interferer>,
}

#[derive(Serialize)]
pub(crate) struct FoundBurst {
    /// From the recording's start, gaps included.
    pub(crate) seconds: f64,
    #[serde(flatten)]
    pub(crate) details: BurstDetails,
}

impl Replay<'_> {
    /// Decodes `playback`, which plays the recording.
    pub(crate) fn run(
        &self,
        playback: Playback,
        trace: Option<TraceTap>,
        interrupt: &Arc<AtomicBool>,
        reporter: Reporter,
    ) -> Result<Replayed> {
        let (tuning, counters) = (self.link.tuning(), playback.counters.clone());
        let (found, bursts) = mpsc::channel();
        let observe = move |note: &BurstNote| {
            drop(found.send(FoundBurst {
                seconds: note.start.0 as f64 / tuning.sample_rate.0,
                details: BurstDetails::new(note, tuning),
            }));
        };
        let mut control = Control::new(interrupt.clone()).on_burst(observe);
        control.trace = trace;
        let sample_bytes = self.recording.format.bytes_per_sample() as u64;
        (reporter.with_progress)(
            Some(self.recording.samples() * sample_bytes),
            &|| counters.read.load(Ordering::Relaxed) * sample_bytes,
            Box::new(|| replay::run(self.link, self.station, Box::new(playback), &control)),
        )?;

        let bursts: Vec<_> = bursts.try_iter().collect();
        let mut interference =
            Reception::of_band(control.snapshot.get().band, tuning.sample_rate).interference;
        // The link's own bursts would be listed as bursty interference of an unknown kind.
        interference.retain(|found| bursts.is_empty() || found.kind != InterfererKind::Unknown);
        Ok(Replayed {
            bursts,
            unusable_samples: counters.unusable.load(Ordering::Relaxed),
            interference,
        })
    }

    /// Says why no packet decoded, if the cause is a wrong sample format or rate, or swapped I and Q.
    pub(crate) fn diagnose(&self, interrupt: &Arc<AtomicBool>) -> Result<Option<String>> {
        search_formats(
            self.recording,
            (self.recorded_at, self.link.tuning()),
            |variant, taken| self.count_packets(variant, taken, interrupt),
        )
    }

    fn count_packets(
        &self,
        recording: &Recording,
        taken: Tuning,
        interrupt: &Arc<AtomicBool>,
    ) -> Result<usize> {
        let playback = recording.play(taken, self.link.tuning())?;
        let (found, counts) = mpsc::channel();
        let count = move |note: &BurstNote| {
            // The receiving end outlives the run.
            let _ = found.send(note.packets.iter().flatten().count());
        };
        let control = Control::new(interrupt.clone()).on_burst(count);
        replay::run(self.link, self.station, Box::new(playback), &control)?;
        Ok(counts.try_iter().sum())
    }
}
