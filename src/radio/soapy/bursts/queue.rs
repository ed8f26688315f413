//! The queue of bursts between a node and the thread that feeds a device which cannot queue them.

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
    #[cfg(test)]
    pub(crate) fn ones(start: i64, length: usize) -> Self {
        Self {
            start,
            samples: vec![Complex32::ONE; length],
        }
    }

    fn end(&self) -> i64 {
        self.start + self.samples.len() as i64
    }
}

/// The bursts that wait to be sent. All times are indices of the device's samples.
#[derive(Default)]
pub(crate) struct BurstQueue {
    pub(crate) bursts: VecDeque<Burst>,
    /// No further burst starts before this.
    pub(crate) idle_until: i64,
    /// Everything before this has left the antenna.
    pub(crate) sent_until: i64,
    /// The device has received everything before this. Only `timed_buffers` keeps it.
    pub(crate) received_until: i64,
    /// The node has dropped its transmitter.
    pub(crate) closed: bool,
    pub(crate) events: RadioEvents,
}

impl BurstQueue {
    /// Fills `buffer` with the transmit signal from the index `from` on: bursts, and zeros between
    /// them. Removes the bursts that end within it.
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

    /// Extends `end` over each following burst that starts less than `pause` after it.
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
pub(crate) struct SharedQueue {
    queue: Mutex<BurstQueue>,
    changed: Condvar,
}

impl SharedQueue {
    pub(crate) fn lock(&self) -> MutexGuard<'_, BurstQueue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn update<T>(&self, change: impl FnOnce(&mut BurstQueue) -> T) -> T {
        let outcome = change(&mut self.lock());
        self.changed.notify_all();
        outcome
    }

    /// Waits until the queue changes, or for [`TIMEOUT`].
    pub(crate) fn wait(&self, queue: MutexGuard<'_, BurstQueue>) {
        drop(self.changed.wait_timeout(queue, TIMEOUT));
    }
}

/// The node's end of an [`SharedQueue`].
pub(crate) struct QueuedTransmitter {
    shared_queue: Arc<SharedQueue>,
    converter: Upconverter,
    /// The index after the last burst.
    end: i64,
    feeder: Option<JoinHandle<Result<()>>>,
}

impl QueuedTransmitter {
    /// Runs `feed` on a thread. It must return once the queue is closed.
    pub(crate) fn spawn(
        converter: Upconverter,
        feed: impl FnOnce(&SharedQueue) -> Result<()> + Send + 'static,
    ) -> Self {
        let shared_queue = Arc::new(SharedQueue::default());
        let shared = shared_queue.clone();
        Self {
            shared_queue,
            converter,
            end: 0,
            feeder: Some(thread::spawn(move || feed(&shared))),
        }
    }

    pub(crate) fn queue(&self) -> Arc<SharedQueue> {
        self.shared_queue.clone()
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
        self.shared_queue
            .update(|queue| queue.bursts.push_back(burst));
        self.check()
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        let index = self.converter.conversion.device_index(time);
        self.shared_queue
            .update(|queue| queue.idle_until = queue.idle_until.max(index));
        self.check()
    }

    fn drain(&mut self) -> Result<()> {
        self.shared_queue
            .update(|queue| queue.idle_until = i64::MAX);
        while self.feeder.is_some() {
            let queue = self.shared_queue.lock();
            if queue.sent_until >= self.end {
                break;
            }
            self.shared_queue.wait(queue);
            self.check()?;
        }
        Ok(())
    }

    fn events(&self) -> RadioEvents {
        self.shared_queue.lock().events
    }
}

impl Drop for QueuedTransmitter {
    fn drop(&mut self) {
        self.shared_queue.update(|queue| queue.closed = true);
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
            let (mut queue, mut expected) = (BurstQueue::default(), Vec::new());
            for (gap, length) in layout {
                expected.resize(expected.len() + gap, Complex32::ZERO);
                let samples: Vec<_> = (1..=length).map(|n| Complex32::from(n as f32)).collect();
                let start = expected.len() as i64;
                expected.extend(&samples);
                queue.bursts.push_back(Burst { start, samples });
            }
            expected.resize(expected.len().next_multiple_of(size), Complex32::ZERO);
            let mut stream = vec![Complex32::ONE; expected.len()];
            for (index, buffer) in stream.chunks_mut(size).enumerate() {
                queue.render((index * size) as i64, buffer);
            }
            prop_assert_eq!(stream, expected);
            prop_assert!(queue.bursts.is_empty());
        }
    }
}
