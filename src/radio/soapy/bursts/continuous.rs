//! A HackRF that transmits without pause, while a second device receives.
//!
//! The stream's sample count is then a clock. It is tied roughly to the receiver's, and the link's
//! timing feedback removes the rest of the offset. A mishap on either device loses samples without
//! a count, so each one is followed by a new tie. And as the two crystals part, the tie slips by a
//! buffer now and then, so that the offset stays within what the link can correct.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};

use anyhow::Result;
use num_complex::Complex32;

use super::queue::{Outbox, QueuedTransmitter};
use crate::radio::convert::{Conversion, Upconverter};
use crate::radio::soapy::device::rf_chain::Side;
use crate::radio::soapy::stream::rx::Inflow;
use crate::radio::soapy::stream::tx::Outflow;
use crate::radio::{Capabilities, Radio, RadioEvents, Receiver};
use crate::units::SampleTime;

/// Buffers that the driver may queue. Its usual 15 would add 180 ms to every answer.
pub(crate) const QUEUED: i64 = 4;

/// Buffers over which the two clocks are compared, after the queue has filled.
const COMPARISONS: i64 = 4;

/// Buffers over which the clocks' drift is judged: about a second's worth.
const DRIFT_WINDOW: usize = 64;

/// What the transmitter knows of the receiver.
#[derive(Default)]
struct Progress {
    clock: AtomicI64,
    mishaps: AtomicU64,
}

struct WatchedReceiver {
    inflow: Inflow,
    progress: Arc<Progress>,
}

impl Receiver for WatchedReceiver {
    fn is_live(&self) -> bool {
        true
    }

    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        let time = self.inflow.receive(samples)?;
        let events = self.inflow.events();
        let Progress { clock, mishaps } = &*self.progress;
        clock.store(self.inflow.clock.0, Ordering::Relaxed);
        mishaps.store(events.overflows + events.stream_restarts, Ordering::Relaxed);
        Ok(time)
    }

    fn events(&self) -> RadioEvents {
        self.inflow.events()
    }
}

/// `lag` is how far the receiver's clock trails the present on average, in `side`'s samples.
pub(crate) fn start(
    side: &Side,
    in_flight: i64,
    lag: i64,
    inflow: Inflow,
    outflow: Outflow,
) -> Radio {
    let progress = Arc::new(Progress::default());
    let mtu = outflow.mtu;
    let mut pump = Pump {
        outflow,
        conversion: side.conversion,
        progress: progress.clone(),
        buffer: vec![Complex32::ZERO; mtu],
        lead: (QUEUED + in_flight) * mtu as i64 + lag,
    };
    let converter = Upconverter::new(side.conversion);
    let transmitter = QueuedTransmitter::spawn(converter, move |outbox| pump.run(outbox));
    let receiver = WatchedReceiver { inflow, progress };
    Radio::new(receiver, transmitter, Capabilities::Timed)
}

struct Pump {
    outflow: Outflow,
    conversion: Conversion,
    progress: Arc<Progress>,
    buffer: Vec<Complex32>,
    /// How far the end of a full queue lies ahead of the receiver's clock.
    lead: i64,
}

impl Pump {
    fn run(&mut self, outbox: &Outbox) -> Result<()> {
        let mut has_started = false;
        while !self.is_done(outbox) {
            let mishaps = self.progress.mishaps.load(Ordering::Relaxed);
            let cursor = self.tie()?;
            // The tie allows for these. Starting always underflows, but a later one is news: a host
            // that stalls upsets both devices, and the receiver may be the first to tell.
            let underflows = self.outflow.underflows();
            if std::mem::replace(&mut has_started, true) {
                outbox.lock().events.underflows += underflows;
            }
            self.stream(outbox, cursor, mishaps)?;
        }
        Ok(())
    }

    fn is_done(&self, outbox: &Outbox) -> bool {
        outbox.lock().closed || self.outflow.is_stopping()
    }

    /// Sends silence while it finds the place of the stream's next sample on the node's timeline.
    fn tie(&mut self) -> Result<i64> {
        self.buffer.fill(Complex32::ZERO);
        for _ in 0..QUEUED {
            self.outflow.stream(&self.buffer)?;
        }
        let mut cursor = 0;
        for _ in 0..COMPARISONS {
            self.outflow.stream(&self.buffer)?;
            // A busy receiver's clock only ever looks too early, so the latest estimate wins.
            cursor = self.estimate().max(cursor + self.buffer.len() as i64);
        }
        Ok(cursor)
    }

    /// Where the stream's next sample seems to lie, just after a write has filled the queue.
    fn estimate(&self) -> i64 {
        let heard = SampleTime(self.progress.clock.load(Ordering::Relaxed));
        self.conversion.device_index(heard) + self.lead
    }

    /// Streams until the tie is lost.
    fn stream(&mut self, outbox: &Outbox, mut cursor: i64, mishaps: u64) -> Result<()> {
        let mut under_way = None;
        let mut errors = Vec::new();
        while !self.is_done(outbox) && self.progress.mishaps.load(Ordering::Relaxed) == mishaps {
            let underflows = self.outflow.underflows();
            outbox.update(|plan| {
                let waiting = plan.bursts.len();
                plan.bursts
                    .retain(|burst| burst.start >= cursor || Some(burst.start) == under_way);
                plan.events.late_bursts += (waiting - plan.bursts.len()) as u64;
                plan.events.underflows += underflows;
                plan.gone_until = cursor - self.lead;
                plan.render(cursor, &mut self.buffer);
                cursor += self.buffer.len() as i64;
                under_way = plan.bursts.front().map(|b| b.start).filter(|&s| s < cursor);
            });
            if underflows > 0 {
                break;
            }
            self.outflow.stream(&self.buffer)?;
            errors.push(self.estimate() - cursor);
            if errors.len() >= DRIFT_WINDOW && under_way.is_none() {
                let error = errors.drain(..).max().unwrap_or(0);
                cursor += slip(error, self.buffer.len() as i64);
            }
        }
        Ok(())
    }
}

/// The receiver's clock moves in whole reads, so an error of one buffer may be mere rounding.
fn slip(error: i64, buffer: i64) -> i64 {
    match 2 * error.abs() > 3 * buffer {
        true => error.signum() * buffer,
        false => 0,
    }
}
