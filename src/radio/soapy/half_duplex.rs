//! A lone HackRF, which takes turns to listen and to talk.
//!
//! It has no clock. Time is a count of the samples received or sent, and a guess at each change
//! of direction. Reading or writing is what makes the driver change over: stopping one stream
//! first would make it skip the other's amplifier setting.

use std::sync::mpsc::{self, RecvTimeoutError, SyncSender, TrySendError};
use std::time::Duration;

use anyhow::Result;
use num_complex::Complex32;

use super::Margins;
use super::inflow::Inflow;
use super::limits::{IN_FLIGHT, TIMEOUT};
use super::outbox::{Outbox, Plan, QueuedTransmitter};
use super::outflow::Outflow;
use super::side::Side;
use crate::radio::convert::Upconverter;
use crate::radio::{Capabilities, Radio, RadioEvents, Receiver};
use crate::units::SampleTime;

/// A change of direction takes tens of milliseconds, and varies by nearly as much.
pub(super) const SWITCH: Duration = Duration::from_millis(30);

/// Zero buffers after the last burst: those that get cancelled, and one to empty the device.
const FLUSH: i64 = IN_FLIGHT + 1;

/// Reads that may wait for the node: about a second's worth.
const BACKLOG: usize = 64;

type Heard = Result<(SampleTime, Vec<Complex32>, RadioEvents)>;

pub(super) fn start(
    side: &Side,
    inflow: Inflow,
    outflow: Outflow,
    margins: Margins,
) -> Result<Radio> {
    let (heard, incoming) = mpsc::sync_channel(BACKLOG);
    let mut worker = Worker {
        buffer: vec![Complex32::ZERO; outflow.mtu()?],
        inflow,
        outflow,
        heard,
        dropped_reads: RadioEvents::default(),
        ratio: side.conversion.ratio,
        switch: side.samples(SWITCH),
        latency: side.samples(margins.latency),
        least_pause: 2 * side.samples(margins.switch_gap),
    };
    let converter = Upconverter::new(side.conversion);
    let transmitter = QueuedTransmitter::spawn(converter, move |outbox| {
        if let Err(error) = worker.run(outbox) {
            let heard = worker.heard.clone();
            drop(worker);
            // The queue may be full, and whoever joins this thread must not wait for room in it.
            // A node that has stopped listening has no more use for the cause.
            std::thread::spawn(move || drop(heard.send(Err(error))));
        }
        Ok(())
    });
    let receiver = QueuedReceiver {
        incoming,
        clock: SampleTime(0),
        events: RadioEvents::default(),
    };
    Ok(Radio::new(receiver, transmitter, Capabilities::Untimed))
}

struct QueuedReceiver {
    incoming: mpsc::Receiver<Heard>,
    clock: SampleTime,
    events: RadioEvents,
}

impl Receiver for QueuedReceiver {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        samples.clear();
        let mut time = self.clock;
        match self.incoming.recv_timeout(TIMEOUT) {
            Ok(heard) => (time, *samples, self.events) = heard?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(None),
        }
        self.clock = time + samples.len() as i64;
        Ok(Some(time))
    }

    fn events(&self) -> RadioEvents {
        self.events
    }
}

/// What to do next while talking.
enum Step {
    Write,
    /// The node has yet to say what follows.
    Ask,
    Finish,
}

/// Owns the device. Its spans are in the device's samples.
struct Worker {
    inflow: Inflow,
    outflow: Outflow,
    buffer: Vec<Complex32>,
    heard: SyncSender<Heard>,
    dropped_reads: RadioEvents,
    ratio: f64,
    switch: i64,
    latency: i64,
    /// A shorter pause between two bursts has nothing in it to listen to.
    least_pause: i64,
}

impl Worker {
    fn run(&mut self, outbox: &Outbox) -> Result<()> {
        let mtu = self.buffer.len() as i64;
        while !outbox.lock().closed && !self.outflow.is_stopping() {
            let mut samples = Vec::new();
            let time = self.inflow.receive(&mut samples)?;
            let listening = !samples.is_empty();
            self.pass_on(time.unwrap_or(self.inflow.clock), samples);
            if !listening {
                continue;
            }
            let (now, reported) = (self.inflow.index, self.outflow.poll());
            let next = outbox.update(|plan| {
                plan.gone_until = now;
                plan.events = plan.events + reported;
                plan.bursts.front().map(|burst| burst.start)
            });
            // When the first sample would leave, if the change were made now.
            let earliest = now + self.switch + IN_FLIGHT * mtu;
            if let Some(start) = next.filter(|&start| start < earliest + mtu) {
                outbox.lock().events.late_bursts += u64::from(start < earliest);
                self.talk(outbox, start.min(earliest))?;
            }
        }
        Ok(())
    }

    fn pass_on(&mut self, time: SampleTime, samples: Vec<Complex32>) {
        let events = self.inflow.events() + self.dropped_reads;
        if let Err(TrySendError::Full(_)) = self.heard.try_send(Ok((time, samples, events))) {
            self.dropped_reads.overflows += 1;
        }
    }

    /// Sends the stream from `first` on, until there is a pause worth listening in.
    fn talk(&mut self, outbox: &Outbox, first: i64) -> Result<()> {
        let mtu = self.buffer.len() as i64;
        let (mut cursor, mut end) = (first, first);
        loop {
            let mut plan = outbox.lock();
            if plan.closed || self.outflow.is_stopping() {
                return Ok(());
            }
            end = plan.end_of_group(end, self.least_pause);
            match self.step(&plan, cursor, end) {
                Step::Finish => break,
                Step::Ask => {
                    let reached = SampleTime((plan.idle_until.min(end) as f64 / self.ratio) as i64);
                    self.advance_clock(reached);
                    outbox.wait(plan);
                }
                Step::Write => {
                    plan.render(cursor, &mut self.buffer);
                    drop(plan);
                    self.outflow.write(&self.buffer, None)?;
                    let underflows = self.outflow.poll().underflows;
                    // Starting always underflows, before there is anything to spoil.
                    outbox.lock().events.underflows += if cursor > first { underflows } else { 0 };
                    cursor += mtu;
                }
            }
        }
        self.buffer.fill(Complex32::ZERO);
        for _ in 0..FLUSH {
            self.outflow.write(&self.buffer, None)?;
        }
        let resumes = cursor + (FLUSH - IN_FLIGHT) * mtu + self.switch;
        self.inflow.index = self.inflow.index.max(resumes);
        Ok(())
    }

    /// `end` is that of the bursts known so far that belong together.
    fn step(&self, plan: &Plan, cursor: i64, end: i64) -> Step {
        // A node with nothing more to send promises about one latency past its clock.
        let is_last = plan.end() > Some(end) || plan.idle_until >= end + self.latency / 2;
        match is_last {
            true if cursor >= end => Step::Finish,
            false if cursor + self.buffer.len() as i64 > end => Step::Ask,
            _ => Step::Write,
        }
    }

    /// The node hands over its next burst only when its clock gets near, and nothing is received
    /// now that would move that clock.
    fn advance_clock(&mut self, time: SampleTime) {
        if time > self.inflow.clock {
            self.inflow.clock = time;
            self.pass_on(time, Vec::new());
        }
    }
}
