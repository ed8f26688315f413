//! A HackRF that transmits without pause, while a second device receives.
//!
//! The transmit stream's sample count then serves as its clock. That count is aligned roughly with
//! the receiver's, and the link's timing advance removes the remaining offset. An overflow or
//! underflow loses an unknown number of samples, so the two are aligned again after each. As the
//! two crystals drift apart, the count slips by one buffer at a time, which keeps the offset within
//! the range of the timing advance.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};

use anyhow::Result;
use num_complex::Complex32;

use super::queue::{QueuedTransmitter, SharedQueue};
use crate::radio::convert::{Conversion, Upconverter};
use crate::radio::soapy::device::rf_chain::RfChain;
use crate::radio::soapy::stream::rx::RxStreamer;
use crate::radio::soapy::stream::tx::TxStreamer;
use crate::radio::{Capabilities, Radio, RadioEvents, Receiver};
use crate::units::SampleTime;

/// Buffers that the driver may queue. SoapyHackRF's default of 15 would add 180 ms of latency at 8
/// MS/s.
pub(crate) const QUEUED: i64 = 4;

/// Buffers over which the two clocks are compared, after the queue has filled. Chosen by hand: more
/// give a better estimate, but a longer silence after each fault.
const COMPARISONS: i64 = 4;

/// Buffers over which the clocks' drift is judged: about a second's worth.
const DRIFT_WINDOW: usize = 64;

/// The receiver's clock and its count of faults, shared with the transmit thread.
#[derive(Default)]
struct RxProgress {
    clock: AtomicI64,
    rx_faults: AtomicU64,
}

struct WatchedReceiver {
    rx_stream: RxStreamer,
    progress: Arc<RxProgress>,
}

impl Receiver for WatchedReceiver {
    fn is_live(&self) -> bool {
        true
    }

    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        let time = self.rx_stream.receive(samples)?;
        let events = self.rx_stream.events();
        let RxProgress { clock, rx_faults } = &*self.progress;
        clock.store(self.rx_stream.clock.0, Ordering::Relaxed);
        rx_faults.store(events.overflows + events.stream_restarts, Ordering::Relaxed);
        Ok(time)
    }

    fn events(&self) -> RadioEvents {
        self.rx_stream.events()
    }
}

/// `lag` is how far the receiver's clock trails the present on average, in `side`'s samples.
pub(crate) fn start(
    chain: &RfChain,
    in_flight: i64,
    lag: i64,
    rx_stream: RxStreamer,
    tx_stream: TxStreamer,
) -> Radio {
    let progress = Arc::new(RxProgress::default());
    let mtu = tx_stream.mtu;
    let mut feeder = Feeder {
        tx_stream,
        conversion: chain.conversion,
        progress: progress.clone(),
        buffer: vec![Complex32::ZERO; mtu],
        lead: (QUEUED + in_flight) * mtu as i64 + lag,
    };
    let converter = Upconverter::new(chain.conversion);
    let transmitter =
        QueuedTransmitter::spawn(converter, move |shared_queue| feeder.run(shared_queue));
    let receiver = WatchedReceiver {
        rx_stream,
        progress,
    };
    Radio::new(receiver, transmitter, Capabilities::Timed)
}

/// The transmit thread: it writes the queued bursts, and zeros between them.
struct Feeder {
    tx_stream: TxStreamer,
    conversion: Conversion,
    progress: Arc<RxProgress>,
    buffer: Vec<Complex32>,
    /// How far the end of a full queue lies ahead of the receiver's clock.
    lead: i64,
}

impl Feeder {
    fn run(&mut self, shared_queue: &SharedQueue) -> Result<()> {
        let mut has_started = false;
        while !self.is_done(shared_queue) {
            let rx_faults = self.progress.rx_faults.load(Ordering::Relaxed);
            let cursor = self.align()?;
            // The new alignment already accounts for these underflows. The stream always underflows
            // at its start, so only later ones are counted. A stalled host upsets both devices, and
            // the receiver may notice first.
            let underflows = self.tx_stream.underflows();
            if std::mem::replace(&mut has_started, true) {
                shared_queue.lock().events.underflows += underflows;
            }
            self.stream(shared_queue, cursor, rx_faults)?;
        }
        Ok(())
    }

    fn is_done(&self, shared_queue: &SharedQueue) -> bool {
        shared_queue.lock().closed || self.tx_stream.is_stopping()
    }

    /// Sends zeros while it estimates the index of the stream's next sample on the receiver's
    /// timeline.
    fn align(&mut self) -> Result<i64> {
        self.buffer.fill(Complex32::ZERO);
        for _ in 0..QUEUED {
            self.tx_stream.stream(&self.buffer)?;
        }
        let mut cursor = 0;
        for _ in 0..COMPARISONS {
            self.tx_stream.stream(&self.buffer)?;
            // Host delays only ever make the receiver's clock read too early, so take the maximum.
            cursor = self.estimate().max(cursor + self.buffer.len() as i64);
        }
        Ok(cursor)
    }

    /// The index of the stream's next sample: the receiver's clock plus `lead`. It is valid just
    /// after a write has filled the queue.
    fn estimate(&self) -> i64 {
        let received = SampleTime(self.progress.clock.load(Ordering::Relaxed));
        self.conversion.device_index(received) + self.lead
    }

    /// Streams until a fault on either device invalidates the alignment.
    fn stream(
        &mut self,
        shared_queue: &SharedQueue,
        mut cursor: i64,
        rx_faults: u64,
    ) -> Result<()> {
        let mut in_progress = None;
        let mut errors = Vec::new();
        while !self.is_done(shared_queue)
            && self.progress.rx_faults.load(Ordering::Relaxed) == rx_faults
        {
            let underflows = self.tx_stream.underflows();
            shared_queue.update(|queue| {
                let waiting = queue.bursts.len();
                queue
                    .bursts
                    .retain(|burst| burst.start >= cursor || Some(burst.start) == in_progress);
                queue.events.late_bursts += (waiting - queue.bursts.len()) as u64;
                queue.events.underflows += underflows;
                queue.sent_until = cursor - self.lead;
                queue.render(cursor, &mut self.buffer);
                cursor += self.buffer.len() as i64;
                in_progress = queue
                    .bursts
                    .front()
                    .map(|b| b.start)
                    .filter(|&s| s < cursor);
            });
            if underflows > 0 {
                break;
            }
            self.tx_stream.stream(&self.buffer)?;
            errors.push(self.estimate() - cursor);
            if errors.len() >= DRIFT_WINDOW && in_progress.is_none() {
                let error = errors.drain(..).max().unwrap_or(0);
                cursor += slip(error, self.buffer.len() as i64);
            }
        }
        Ok(())
    }
}

/// Slips by one buffer if the error is over 1.5 buffers. The receiver's clock advances in whole
/// reads, so an error of one buffer may be only quantisation.
fn slip(error: i64, buffer: i64) -> i64 {
    match 2 * error.abs() > 3 * buffer {
        true => error.signum() * buffer,
        false => 0,
    }
}
