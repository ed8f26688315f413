//! Timed bursts on a device that stamps whole buffers and whose clock cannot be read, such as a Pluto.
//!
//! One thread reads the device without pause, so that the timestamps give its time even while the
//! node is busy. Another cuts the queued bursts into buffers, and writes each shortly before it is
//! due. The device reports nothing, so late bursts are counted here.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, SyncSender, TrySendError};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result, anyhow, ensure};
use num_complex::Complex32;

use super::queue::{BurstQueue, QueuedTransmitter, SharedQueue};
use crate::radio::convert::Upconverter;
use crate::radio::soapy::device::board::CHECK_CABLE;
use crate::radio::soapy::device::rf_chain::RfChain;
use crate::radio::soapy::device::timebase::Timebase;
use crate::radio::soapy::stream::rx::RxStreamer;
use crate::radio::soapy::stream::timeout::TIMEOUT;
use crate::radio::soapy::stream::tx::TxStreamer;
use crate::radio::{Capabilities, Radio, RadioEvents, Receiver, Transmitter};
use crate::units::SampleTime;

/// Reads that may wait for the node: about half a second. Any more are lost, as an overflow.
const WAITING_READS: usize = 256;

pub(crate) fn start(
    chain: &RfChain,
    max_lead: i64,
    rx_stream: RxStreamer,
    tx_stream: TxStreamer,
) -> Result<Radio> {
    let timebase = rx_stream
        .timebase
        .as_ref()
        .context("the device has lost its clock")?
        .of(chain);
    let window = Window {
        buffer: tx_stream.mtu as i64,
        max_lead,
    };
    let has_ended = Arc::new(AtomicBool::new(false));
    let is_deaf = has_ended.clone();
    let queued = QueuedTransmitter::spawn(Upconverter::new(chain.conversion), move |queue| {
        feed(queue, window, &timebase, tx_stream, &is_deaf)
    });
    let ((sender, blocks), queue, ends) = (
        mpsc::sync_channel(WAITING_READS),
        queued.queue(),
        has_ended.clone(),
    );
    let thread = thread::spawn(move || {
        if let Err(error) = read(rx_stream, &queue, &sender, &ends) {
            // The node may have gone, or be far behind. It then finds the channel closed.
            drop(sender.try_send(Err(error)));
        }
        ends.store(true, Ordering::Relaxed);
    });
    let reader = Arc::new(Reader {
        has_ended,
        thread: Some(thread),
    });
    let receiver = BufferedReceiver {
        blocks,
        clock: SampleTime(0),
        events: RadioEvents::default(),
        _reader: reader.clone(),
    };
    Ok(Radio::new(
        receiver,
        BufferedTransmitter {
            queued,
            _reader: reader,
        },
        Capabilities::Timed,
    ))
}

/// When the device accepts a buffer.
#[derive(Clone, Copy)]
struct Window {
    /// The samples in a buffer.
    buffer: i64,
    /// The most buffers by which one may be early.
    max_lead: i64,
}

impl Window {
    /// The start of the buffer that is to be written now, if any is. No buffer starts before `free`.
    /// Bursts that can no longer be sent whole are dropped and counted.
    fn next_buffer(self, queue: &mut BurstQueue, free: i64) -> Option<i64> {
        // The device is already receiving the buffer after the last one that was read.
        let now = queue.received_until + self.buffer;
        while queue
            .bursts
            .pop_front_if(|burst| burst.start.max(free) < now)
            .is_some()
        {
            queue.events.late_bursts += 1;
        }
        let first = queue.bursts.front()?.start.max(free);
        let is_complete = queue.idle_until.max(queue.end()?) >= first + self.buffer;
        let is_near = first <= queue.received_until + (self.max_lead - 1) * self.buffer;
        (is_complete && is_near).then_some(first)
    }
}

fn feed(
    shared: &SharedQueue,
    window: Window,
    timebase: &Timebase,
    mut stream: TxStreamer,
    is_deaf: &AtomicBool,
) -> Result<()> {
    let (mut buffer, mut free) = (vec![Complex32::ZERO; stream.mtu], 0);
    loop {
        let mut queue = shared.lock();
        if queue.closed || stream.is_stopping() {
            return Ok(());
        }
        ensure!(
            !is_deaf.load(Ordering::Relaxed),
            "the device's clock has stopped; {CHECK_CABLE}"
        );
        let Some(first) = window.next_buffer(&mut queue, free) else {
            shared.wait(queue);
            continue;
        };
        queue.render(first, &mut buffer);
        drop(queue);
        stream.write(
            &buffer,
            |done| Some(timebase.time_ns(first + done as i64)),
            false,
        )?;
        free = first + window.buffer;
    }
}

/// Samples at the link's rate, and the stream's faults so far.
struct Block {
    time: SampleTime,
    samples: Vec<Complex32>,
    events: RadioEvents,
}

fn read(
    mut stream: RxStreamer,
    queue: &SharedQueue,
    blocks: &SyncSender<Result<Block>>,
    ends: &AtomicBool,
) -> Result<()> {
    let mut was_full = false;
    while !ends.load(Ordering::Relaxed) {
        let count = stream.read()?.len();
        if count == 0 {
            continue;
        }
        queue.update(|queue| {
            (queue.received_until, queue.sent_until) = (stream.index, stream.index)
        });
        let mut samples = Vec::new();
        let time = stream.convert(count, &mut samples);
        let sent = blocks.try_send(Ok(Block {
            time,
            samples,
            events: stream.events,
        }));
        let is_full = matches!(sent, Err(TrySendError::Full(_)));
        stream.events.overflows += u64::from(is_full && !was_full);
        was_full = is_full;
    }
    Ok(())
}

/// The reading thread, which runs until both halves of the radio are dropped.
struct Reader {
    has_ended: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.has_ended.store(true, Ordering::Relaxed);
        drop(self.thread.take().map(JoinHandle::join));
    }
}

struct BufferedReceiver {
    blocks: mpsc::Receiver<Result<Block>>,
    /// The time of the next sample.
    clock: SampleTime,
    events: RadioEvents,
    _reader: Arc<Reader>,
}

impl Receiver for BufferedReceiver {
    fn is_live(&self) -> bool {
        true
    }

    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        let block = match self.blocks.recv_timeout(TIMEOUT) {
            Ok(block) => block?,
            Err(RecvTimeoutError::Timeout) => Block {
                time: self.clock,
                samples: Vec::new(),
                events: self.events,
            },
            Err(RecvTimeoutError::Disconnected) => {
                return Err(anyhow!("cannot receive; {CHECK_CABLE}"));
            }
        };
        (self.clock, self.events) = (block.time + block.samples.len() as i64, block.events);
        *samples = block.samples;
        Ok(Some(block.time))
    }

    fn events(&self) -> RadioEvents {
        self.events
    }
}

/// The queue's transmitter, which needs the reader for its clock.
struct BufferedTransmitter {
    queued: QueuedTransmitter,
    _reader: Arc<Reader>,
}

impl Transmitter for BufferedTransmitter {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        self.queued.transmit(start, samples)
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        self.queued.idle_until(time)
    }

    fn drain(&mut self) -> Result<()> {
        self.queued.drain()
    }

    fn events(&self) -> RadioEvents {
        self.queued.events()
    }
}

#[cfg(test)]
mod tests {
    use super::super::queue::Burst;
    use super::*;

    const WINDOW: Window = Window {
        buffer: 100,
        max_lead: 16,
    };

    fn queue_with(start: i64, length: usize) -> BurstQueue {
        BurstQueue {
            bursts: [Burst::ones(start, length)].into(),
            ..BurstQueue::default()
        }
    }

    #[test]
    fn a_buffer_waits_until_it_is_near_and_nothing_more_can_join_it() {
        let mut queue = queue_with(5000, 130);
        assert_eq!(WINDOW.next_buffer(&mut queue, 0), None);
        queue.received_until = 3500;
        assert_eq!(WINDOW.next_buffer(&mut queue, 0), Some(5000));
        queue.received_until = 4000;
        assert_eq!(WINDOW.next_buffer(&mut queue, 5100), None);
        queue.idle_until = 5200;
        assert_eq!(WINDOW.next_buffer(&mut queue, 5100), Some(5100));
    }

    #[test]
    fn a_late_burst_is_dropped_and_counted_once() {
        let mut queue = queue_with(5000, 900);
        queue.received_until = 4950;
        assert_eq!(WINDOW.next_buffer(&mut queue, 0), None);
        assert_eq!((queue.events.late_bursts, queue.bursts.len()), (1, 0));
    }
}
