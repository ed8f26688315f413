//! One node's received samples from a run in loopback, kept in memory.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};

use anyhow::Result;
use num_complex::Complex32;

use crate::modem::Waveform;
use crate::radio::{Radio, Receiver, Transmitter};
use crate::units::{Antennas, SampleTime};

/// Samples in one read, as in `pnc replay`.
const READ: usize = 1 << 14;

pub(super) struct Recording {
    /// A loopback loses no samples, so there are no gaps.
    received: Arc<Waveform>,
    intervals: Vec<ReceiveInterval>,
}

/// Samples that a node received between two of its own bursts.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct ReceiveInterval {
    pub(super) span: Range<SampleTime>,
    /// The bursts that the node had handed to its radio before them.
    pub(super) bursts_before: usize,
}

/// A [`Recording`] that is being made.
pub(super) struct MemoryRecorder(mpsc::Receiver<(Waveform, usize)>);

impl MemoryRecorder {
    /// Also gives the radio for the node to use, which copies all that it receives.
    pub(super) fn tap(radio: Radio) -> (Self, Radio) {
        let (receiver, transmitter, capabilities) = radio.into_parts();
        let ((copies, reads), bursts) = (mpsc::channel(), Arc::<AtomicUsize>::default());
        let receiver = CopyingReceiver {
            inner: receiver,
            copies,
            bursts: bursts.clone(),
        };
        let transmitter = CountingTransmitter {
            inner: transmitter,
            bursts,
        };
        (Self(reads), Radio::new(receiver, transmitter, capabilities))
    }

    /// `None` if the node has received nothing.
    pub(super) fn finish(self) -> Option<Recording> {
        let (mut received, mut intervals) = (None::<Waveform>, Vec::<ReceiveInterval>::new());
        for (read, bursts_before) in self.0.try_iter() {
            let span = read.start..read.start + read.samples.len() as i64;
            match intervals.last_mut() {
                Some(last) if last.bursts_before == bursts_before => last.span.end = span.end,
                _ => intervals.push(ReceiveInterval {
                    span,
                    bursts_before,
                }),
            }
            let Some(received) = &mut received else {
                received = Some(read);
                continue;
            };
            received.samples.extend(read.samples);
            if let (Some(all), Some(more)) = (&mut received.second, read.second) {
                all.extend(more);
            }
        }
        Some(Recording {
            received: received?.into(),
            intervals,
        })
    }
}

impl Recording {
    pub(super) fn span(&self) -> Range<SampleTime> {
        self.received.start..self.received.start + self.received.samples.len() as i64
    }

    pub(super) fn antennas(&self) -> Antennas {
        Antennas::with_second(self.received.second.is_some())
    }

    pub(super) fn intervals(&self) -> &[ReceiveInterval] {
        &self.intervals
    }

    /// A part of [`Self::span`], in the pieces that a radio would give. Each is copied when taken.
    pub(super) fn reads(
        &self,
        span: Range<SampleTime>,
    ) -> impl Iterator<Item = Waveform> + Send + use<> {
        let received = self.received.clone();
        let [first, end] = [span.start, span.end].map(|time| (time - received.start) as usize);
        (first..end).step_by(READ).map(move |index| {
            let piece = |samples: &Vec<_>| samples[index..end.min(index + READ)].to_vec();
            let mut read = Waveform::new(received.start + index as i64, piece(&received.samples));
            read.second = received.second.as_ref().map(piece);
            read
        })
    }
}

struct CopyingReceiver {
    inner: Box<dyn Receiver>,
    copies: mpsc::Sender<(Waveform, usize)>,
    bursts: Arc<AtomicUsize>,
}

impl Receiver for CopyingReceiver {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        self.receive_both(samples, &mut Vec::new())
    }

    fn antennas(&self) -> Antennas {
        self.inner.antennas()
    }

    fn receive_both(
        &mut self,
        samples: &mut Vec<Complex32>,
        second: &mut Vec<Complex32>,
    ) -> Result<Option<SampleTime>> {
        let start = self.inner.receive_both(samples, second)?;
        if let Some(start) = start.filter(|_| !samples.is_empty()) {
            let mut copy = Waveform::new(start, samples.clone());
            copy.second = (!self.antennas().is_one()).then(|| second.clone());
            self.copies
                .send((copy, self.bursts.load(Ordering::SeqCst)))?;
        }
        Ok(start)
    }
}

struct CountingTransmitter {
    inner: Box<dyn Transmitter>,
    bursts: Arc<AtomicUsize>,
}

impl Transmitter for CountingTransmitter {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        self.bursts.fetch_add(1, Ordering::SeqCst);
        self.inner.transmit(start, samples)
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        self.inner.idle_until(time)
    }

    fn drain(&mut self) -> Result<()> {
        self.inner.drain()
    }
}
