//! Bursts on their way to the thread that feeds a device without timed bursts.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use anyhow::{Result, anyhow};
use num_complex::Complex32;

use crate::radio::convert::Upconverter;
use crate::radio::soapy::stream::timeout::TIMEOUT;
use crate::radio::{RadioEvents, Transmitter};
use crate::units::SampleTime;

/// A burst in the device's samples.
pub(crate) struct Burst {
    pub(crate) start: i64,
    samples: Vec<Complex32>,
}

impl Burst {
    fn end(&self) -> i64 {
        self.start + self.samples.len() as i64
    }
}

/// All times are indices of the device's samples, on the node's timeline.
#[derive(Default)]
pub(crate) struct Plan {
    pub(crate) bursts: VecDeque<Burst>,
    /// No further burst starts before this.
    pub(crate) idle_until: i64,
    /// Everything before this has left the antenna.
    pub(crate) gone_until: i64,
    /// The node has let go of its transmitter.
    pub(crate) closed: bool,
    pub(crate) events: RadioEvents,
}

impl Plan {
    /// Fills `buffer` with the stream from `from` on, and forgets the bursts that end in it.
    pub(crate) fn render(&mut self, from: i64, buffer: &mut [Complex32]) {
        let to = from + buffer.len() as i64;
        buffer.fill(Complex32::ZERO);
        for burst in self
            .bursts
            .iter()
            .filter(|b| b.start < to && b.end() > from)
        {
            let (first, last) = (burst.start.max(from), burst.end().min(to));
            let part = |origin: i64| (first - origin) as usize..(last - origin) as usize;
            buffer[part(from)].copy_from_slice(&burst.samples[part(burst.start)]);
        }
        self.bursts.retain(|burst| burst.end() > to);
    }

    /// Where the bursts end that follow on from `end` with gaps shorter than `pause`.
    pub(crate) fn end_of_group(&self, end: i64, pause: i64) -> i64 {
        self.bursts.iter().fold(end, |end, burst| {
            let follows = burst.start < end + pause;
            if follows { end.max(burst.end()) } else { end }
        })
    }

    /// Where the last waiting burst ends.
    pub(crate) fn end(&self) -> Option<i64> {
        self.bursts.back().map(Burst::end)
    }
}

#[derive(Default)]
pub(crate) struct Outbox {
    plan: Mutex<Plan>,
    changed: Condvar,
}

impl Outbox {
    pub(crate) fn lock(&self) -> MutexGuard<'_, Plan> {
        self.plan.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn update<T>(&self, change: impl FnOnce(&mut Plan) -> T) -> T {
        let outcome = change(&mut self.lock());
        self.changed.notify_all();
        outcome
    }

    /// Waits a little for the plan to change.
    pub(crate) fn wait(&self, plan: MutexGuard<'_, Plan>) {
        drop(self.changed.wait_timeout(plan, TIMEOUT));
    }
}

/// The node's end of an [`Outbox`].
pub(crate) struct QueuedTransmitter {
    outbox: Arc<Outbox>,
    converter: Upconverter,
    /// The index after the last burst.
    end: i64,
    feeder: Option<JoinHandle<Result<()>>>,
}

impl QueuedTransmitter {
    /// Runs `feed` on a thread. It is to return once the plan is closed.
    pub(crate) fn spawn(
        converter: Upconverter,
        feed: impl FnOnce(&Outbox) -> Result<()> + Send + 'static,
    ) -> Self {
        let outbox = Arc::new(Outbox::default());
        let shared = outbox.clone();
        Self {
            outbox,
            converter,
            end: 0,
            feeder: Some(thread::spawn(move || feed(&shared))),
        }
    }

    /// Passes on the error that ended the thread, if one has.
    fn check(&mut self) -> Result<()> {
        let Some(feeder) = self.feeder.take_if(|feeder| feeder.is_finished()) else {
            return Ok(());
        };
        let outcome = feeder.join();
        outcome.unwrap_or_else(|_| Err(anyhow!("the transmitter's thread panicked")))
    }
}

impl Transmitter for QueuedTransmitter {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        let (start, samples) = self.converter.convert(start, samples);
        let burst = Burst { start, samples };
        self.end = burst.end();
        self.outbox.update(|plan| plan.bursts.push_back(burst));
        self.check()
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        let index = self.converter.conversion.device_index(time);
        self.outbox
            .update(|plan| plan.idle_until = plan.idle_until.max(index));
        self.check()
    }

    fn drain(&mut self) -> Result<()> {
        self.outbox.update(|plan| plan.idle_until = i64::MAX);
        while self.feeder.is_some() {
            let plan = self.outbox.lock();
            if plan.gone_until >= self.end {
                break;
            }
            self.outbox.wait(plan);
            self.check()?;
        }
        Ok(())
    }

    fn events(&self) -> RadioEvents {
        self.outbox.lock().events
    }
}

impl Drop for QueuedTransmitter {
    fn drop(&mut self) {
        self.outbox.update(|plan| plan.closed = true);
        // Only once the thread has closed its stream is the transmitter off.
        drop(self.feeder.take().map(JoinHandle::join));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn bursts_keep_their_places_whatever_the_buffer_size(
            layout in prop::collection::vec((0..30usize, 1..30usize), 0..6),
            size in 1..40usize,
        ) {
            let (mut plan, mut expected) = (Plan::default(), Vec::new());
            for (gap, length) in layout {
                expected.resize(expected.len() + gap, Complex32::ZERO);
                let samples: Vec<_> = (1..=length).map(|n| Complex32::from(n as f32)).collect();
                let start = expected.len() as i64;
                expected.extend(&samples);
                plan.bursts.push_back(Burst { start, samples });
            }
            expected.resize(expected.len().next_multiple_of(size), Complex32::ZERO);
            let mut stream = vec![Complex32::ONE; expected.len()];
            for (index, buffer) in stream.chunks_mut(size).enumerate() {
                plan.render((index * size) as i64, buffer);
            }
            prop_assert_eq!(stream, expected);
            prop_assert!(plan.bursts.is_empty());
        }
    }
}
