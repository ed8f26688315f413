//! A single HackRF, which switches between receiving and transmitting.
//!
//! It has no timestamps. Its time is the count of samples received or sent, plus the measured
//! duration of each switch. SoapyHackRF switches when the other stream is used or started. The
//! running stream is not stopped first, since the driver would then skip the other direction's
//! settings.

use std::sync::mpsc::{self, RecvTimeoutError, SyncSender, TrySendError};
use std::time::Duration;

use anyhow::Result;
use num_complex::Complex32;

use super::margins::Margins;
use super::queue::{BurstQueue, QueuedTransmitter, SharedQueue};
use super::switching::Switching;
use crate::radio::convert::Upconverter;
use crate::radio::soapy::device::rf_chain::RfChain;
use crate::radio::soapy::stream::rx::RxStreamer;
use crate::radio::soapy::stream::timeout::TIMEOUT;
use crate::radio::soapy::stream::tx::TxStreamer;
use crate::radio::{Capabilities, Radio, RadioEvents, Receiver};
use crate::units::{SampleTime, Tuning};

/// Reads that may wait for the node: about a second's worth.
const BACKLOG: usize = 64;

type RxBlock = Result<(SampleTime, Vec<Complex32>, RadioEvents)>;

pub(crate) fn start(
    chain: &RfChain,
    in_flight: i64,
    switching: Switching,
    margins: Margins,
    rx_stream: RxStreamer,
    tx_stream: TxStreamer,
) -> Radio {
    let (received, incoming) = mpsc::sync_channel(BACKLOG);
    let mut device_thread = DeviceThread {
        buffer: vec![Complex32::ZERO; tx_stream.mtu],
        rx_stream,
        tx_stream,
        received,
        dropped_reads: RadioEvents::default(),
        ratio: chain.conversion.ratio,
        tuning: chain.tuning,
        in_flight,
        switching,
        slack: margins.slack,
        mute_lead: chain.samples(margins.latency.min(margins.switch_gap)),
        is_muted: false,
        latency: chain.samples(margins.latency),
        min_rx_gap: 2 * chain.samples(margins.switch_gap),
    };
    let converter = Upconverter::new(chain.conversion);
    let transmitter = QueuedTransmitter::spawn(converter, move |shared_queue| {
        if let Err(error) = device_thread.run(shared_queue) {
            let received = device_thread.received.clone();
            drop(device_thread);
            // The queue may be full, and whoever joins this thread must not wait for room in it.
            // A node that has stopped listening has no more use for the cause.
            std::thread::spawn(move || drop(received.send(Err(error))));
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
    incoming: mpsc::Receiver<RxBlock>,
    clock: SampleTime,
    events: RadioEvents,
}

impl Receiver for QueuedReceiver {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        samples.clear();
        let mut time = self.clock;
        match self.incoming.recv_timeout(TIMEOUT) {
            Ok(received) => (time, *samples, self.events) = received?,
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

/// What to do next while transmitting.
enum Step {
    Write,
    /// The node has not yet queued the next burst, or declared a gap.
    AwaitNode,
    Finish,
}

/// The thread that owns the device. Durations given as integers are in the device's samples.
struct DeviceThread {
    rx_stream: RxStreamer,
    tx_stream: TxStreamer,
    buffer: Vec<Complex32>,
    received: SyncSender<RxBlock>,
    dropped_reads: RadioEvents,
    ratio: f64,
    tuning: Tuning,
    in_flight: i64,
    switching: Switching,
    slack: Duration,
    /// The receiver is muted this long before a burst. The link schedules nothing for it in that
    /// time.
    mute_lead: i64,
    is_muted: bool,
    latency: i64,
    /// Bursts with a shorter gap are sent as one group, since nothing is scheduled between them.
    min_rx_gap: i64,
}

impl DeviceThread {
    fn run(&mut self, shared_queue: &SharedQueue) -> Result<()> {
        let mtu = self.buffer.len() as i64;
        while !shared_queue.lock().closed && !self.tx_stream.is_stopping() {
            let mut samples = Vec::new();
            let time = self.rx_stream.receive(&mut samples)?;
            let listening = !samples.is_empty();
            self.deliver(time.unwrap_or(self.rx_stream.clock), samples);
            if !listening {
                continue;
            }
            let (now, underflows) = (self.rx_stream.index, self.tx_stream.underflows());
            let next = shared_queue.update(|queue| {
                queue.sent_until = now;
                queue.events.underflows += underflows;
                queue.bursts.front().map(|burst| burst.start)
            });
            let Some(start) = next else { continue };
            // When the first sample would leave, if the change were made now.
            let earliest = now + self.switch() + self.in_flight * mtu;
            if start < earliest + mtu {
                shared_queue.lock().events.late_bursts += u64::from(start < earliest);
                self.transmit_group(shared_queue, start.min(earliest))?;
            } else if start - now <= self.mute_lead && !self.is_muted {
                // Before 2022.09, libhackrf starts a transmission with the buffers last received.
                // Muting the receiver keeps those nearly empty.
                self.is_muted = true;
                self.rx_stream.gains.mute()?;
            }
        }
        Ok(())
    }

    /// The switching time in samples. A stalled host overestimates it, so it is limited to the
    /// slack.
    fn switch(&self) -> i64 {
        self.tuning.samples(self.switching.time().min(self.slack))
    }

    fn deliver(&mut self, time: SampleTime, samples: Vec<Complex32>) {
        let events = self.rx_stream.events() + self.dropped_reads;
        if let Err(TrySendError::Full(_)) = self.received.try_send(Ok((time, samples, events))) {
            self.dropped_reads.overflows += 1;
        }
    }

    /// Transmits from the index `first` on, until a gap is long enough to receive in.
    fn transmit_group(&mut self, shared_queue: &SharedQueue, first: i64) -> Result<()> {
        let mtu = self.buffer.len() as i64;
        let (mut cursor, mut end) = (first, first);
        self.is_muted = false;
        loop {
            let mut queue = shared_queue.lock();
            if queue.closed || self.tx_stream.is_stopping() {
                return Ok(());
            }
            end = queue.end_of_group(end, self.min_rx_gap);
            match self.step(&queue, cursor, end) {
                Step::Finish => break,
                Step::AwaitNode => {
                    let reached =
                        SampleTime((queue.idle_until.min(end) as f64 / self.ratio) as i64);
                    self.advance_clock(reached);
                    shared_queue.wait(queue);
                }
                Step::Write => {
                    queue.render(cursor, &mut self.buffer);
                    drop(queue);
                    if cursor == first {
                        self.switching.measure(|| self.tx_stream.activate())?;
                    }
                    self.tx_stream.stream(&self.buffer)?;
                    let underflows = self.tx_stream.underflows();
                    // The stream always underflows at its start, before any burst.
                    shared_queue.lock().events.underflows +=
                        if cursor > first { underflows } else { 0 };
                    cursor += mtu;
                }
            }
        }
        self.buffer.fill(Complex32::ZERO);
        // Flush with zeros: one buffer for each that stopping cancels, and one to empty the device.
        for _ in 0..=self.in_flight {
            self.tx_stream.stream(&self.buffer)?;
        }
        self.rx_stream.resume_at(cursor + mtu + self.switch());
        Ok(())
    }

    /// `end` is the end of the current group of bursts, as far as it is known.
    fn step(&self, queue: &BurstQueue, cursor: i64, end: i64) -> Step {
        // A node with nothing more to send declares itself idle for about one latency past its
        // clock.
        let is_last = queue.end() > Some(end) || queue.idle_until >= end + self.latency / 2;
        match is_last {
            true if cursor >= end => Step::Finish,
            false if cursor + self.buffer.len() as i64 > end => Step::AwaitNode,
            _ => Step::Write,
        }
    }

    /// Advances the node's clock while nothing is received. The node queues its next burst only
    /// when its clock gets near that burst's time.
    fn advance_clock(&mut self, time: SampleTime) {
        if time > self.rx_stream.clock {
            self.rx_stream.clock = time;
            self.deliver(time, Vec::new());
        }
    }
}
