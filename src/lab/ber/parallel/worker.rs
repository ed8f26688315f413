//! One thread's share of a point: it takes frame numbers, and gives back batches of results.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::mpsc::Sender;

use super::ledger::Batch;
use super::supply::Supply;
use crate::lab::ber::Tally;
use crate::lab::ber::model::channel::FrameSource;
use crate::modem::Observation;
use crate::scheme::{FrameQueue, Verdict};
use crate::units::PerUser;

/// Batches grow with the work done, so that neither they nor the wait for the last one show.
const FRAMES_DONE_PER_BATCH_FRAME: u64 = 32;

/// The queue that a thread's decoder works through.
pub(in crate::lab::ber) struct Worker<'a> {
    source: FrameSource<'a>,
    supply: &'a Supply,
    results: Sender<Batch>,
    max_batch: u64,
    frames_started: u64,
    /// What is left of the newest batch.
    unstarted: Range<u64>,
    /// Each frame in the decoder, with the messages that went into it.
    in_flight: Vec<(u64, PerUser<Vec<u8>>)>,
    open_batches: VecDeque<OpenBatch>,
}

struct OpenBatch {
    frames: Range<u64>,
    results: Vec<Tally>,
    missing: usize,
}

impl<'a> Worker<'a> {
    pub(in crate::lab::ber) fn new(
        source: FrameSource<'a>,
        supply: &'a Supply,
        results: Sender<Batch>,
        max_batch: u64,
    ) -> Self {
        Self {
            source,
            supply,
            results,
            max_batch,
            frames_started: 0,
            unstarted: 0..0,
            in_flight: Vec::new(),
            open_batches: VecDeque::new(),
        }
    }

    fn start_frame(&mut self) -> Option<u64> {
        if self.supply.is_abandoned() {
            return None;
        }
        if self.unstarted.is_empty() {
            self.open_batch()?;
        }
        self.frames_started += 1;
        self.unstarted.next()
    }

    fn open_batch(&mut self) -> Option<()> {
        let size = (self.frames_started / FRAMES_DONE_PER_BATCH_FRAME).clamp(1, self.max_batch);
        self.unstarted = self.supply.take(size)?;
        let count = (self.unstarted.end - self.unstarted.start) as usize;
        self.open_batches.push_back(OpenBatch {
            frames: self.unstarted.clone(),
            results: vec![Tally::default(); count],
            missing: count,
        });
        Some(())
    }

    fn record(&mut self, frame: u64, message: &[u8], verdict: Verdict) -> Option<()> {
        let place = self
            .in_flight
            .iter()
            .position(|&(number, _)| number == frame)?;
        let (_, sent) = self.in_flight.swap_remove(place);
        let place = self
            .open_batches
            .iter()
            .position(|batch| batch.frames.contains(&frame))?;
        let batch = &mut self.open_batches[place];
        batch.results[(frame - batch.frames.start) as usize] =
            self.source.count(&sent, message, verdict);
        batch.missing -= 1;
        if batch.missing == 0 {
            let batch = self.open_batches.remove(place)?;
            // Nobody listens once the point is finished.
            let _ = self
                .results
                .send(Batch::new(batch.frames.start, batch.results));
        }
        Some(())
    }
}

impl FrameQueue for Worker<'_> {
    fn next(&mut self) -> Option<(u64, &Observation)> {
        let frame = self.start_frame()?;
        let (observation, sent) = self.source.frame(frame);
        self.in_flight.push((frame, sent));
        Some((frame, observation))
    }

    fn next_bpsk(&mut self, llrs: &mut Vec<f32>) -> Option<u64> {
        let frame = self
            .source
            .is_bpsk_in_noise()
            .then(|| self.start_frame())??;
        self.in_flight
            .push((frame, self.source.bpsk_frame(frame, llrs)));
        Some(frame)
    }

    fn finish(&mut self, frame: u64, message: &[u8], verdict: Verdict) {
        self.record(frame, message, verdict)
            .expect("a decoder finishes only frames that it took");
    }
}
