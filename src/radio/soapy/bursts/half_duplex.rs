//! A lone HackRF, which takes turns to listen and to talk.
//!
//! It has no clock. Time is a count of the samples received or sent, and the measured time of each
//! change of direction. The driver changes over when the other stream is used or started: stopping
//! one stream first would make it skip the other's settings.

use std::sync::mpsc::{self, RecvTimeoutError, SyncSender, TrySendError};
use std::time::Duration;

use anyhow::Result;
use num_complex::Complex32;

use super::margins::Margins;
use super::queue::{Outbox, Plan, QueuedTransmitter};
use super::switching::Switching;
use crate::radio::convert::Upconverter;
use crate::radio::soapy::device::rf_chain::Side;
use crate::radio::soapy::stream::rx::Inflow;
use crate::radio::soapy::stream::timeout::TIMEOUT;
use crate::radio::soapy::stream::tx::Outflow;
use crate::radio::{Capabilities, Radio, RadioEvents, Receiver};
use crate::units::{SampleTime, Tuning};

/// Reads that may wait for the node: about a second's worth.
const BACKLOG: usize = 64;

type Heard = Result<(SampleTime, Vec<Complex32>, RadioEvents)>;

pub(crate) fn start(
    side: &Side,
    in_flight: i64,
    switching: Switching,
    margins: Margins,
    inflow: Inflow,
    outflow: Outflow,
) -> Radio {
    let (heard, incoming) = mpsc::sync_channel(BACKLOG);
    let mut worker = Worker {
        buffer: vec![Complex32::ZERO; outflow.mtu],
        inflow,
        outflow,
        heard,
        dropped_reads: RadioEvents::default(),
        ratio: side.conversion.ratio,
        tuning: side.tuning,
        in_flight,
        switching,
        slack: margins.slack,
        quiet: side.samples(margins.latency.min(margins.switch_gap)),
        is_muted: false,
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
    Radio::new(receiver, transmitter, Capabilities::Untimed)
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
    tuning: Tuning,
    in_flight: i64,
    switching: Switching,
    slack: Duration,
    /// For this long before one of the node's bursts, the link has nothing for it to hear.
    quiet: i64,
    is_muted: bool,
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
            let (now, underflows) = (self.inflow.index, self.outflow.underflows());
            let next = outbox.update(|plan| {
                plan.gone_until = now;
                plan.events.underflows += underflows;
                plan.bursts.front().map(|burst| burst.start)
            });
            let Some(start) = next else { continue };
            // When the first sample would leave, if the change were made now.
            let earliest = now + self.switch() + self.in_flight * mtu;
            if start < earliest + mtu {
                outbox.lock().events.late_bursts += u64::from(start < earliest);
                self.talk(outbox, start.min(earliest))?;
            } else if start - now <= self.quiet && !self.is_muted {
                // Before 2022.09, libhackrf starts a transmission with the buffers last received.
                self.is_muted = true;
                self.inflow.gains.mute()?;
            }
        }
        Ok(())
    }

    /// A host that is held up measures too long, and must not move the timeline past the slack.
    fn switch(&self) -> i64 {
        self.tuning.samples(self.switching.time().min(self.slack))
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
        self.is_muted = false;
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
                    if cursor == first {
                        self.switching.measure(|| self.outflow.activate())?;
                    }
                    self.outflow.stream(&self.buffer)?;
                    let underflows = self.outflow.underflows();
                    // Starting always underflows, before there is anything to spoil.
                    outbox.lock().events.underflows += if cursor > first { underflows } else { 0 };
                    cursor += mtu;
                }
            }
        }
        self.buffer.fill(Complex32::ZERO);
        // Those that get cancelled, and one to empty the device.
        for _ in 0..=self.in_flight {
            self.outflow.stream(&self.buffer)?;
        }
        self.inflow.resume_at(cursor + mtu + self.switch());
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
