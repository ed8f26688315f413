//! A device's receive stream, with its losses counted and its stalls cured.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use num_complex::Complex32;
use soapysdr::{ErrorCode, RxStream};

use super::limits::{TIMEOUT, TIMEOUT_MICROS};
use super::side::Side;
use super::timed::Timebase;
use crate::radio::convert::Downconverter;
use crate::radio::{RadioEvents, Receiver};
use crate::units::SampleTime;

/// A stream has stalled after this long without samples, beyond what its buffers explain.
const STALL: Duration = Duration::from_millis(300);

/// A HackRF sends what is queued, up to this many buffers, before it listens again.
const QUEUED_BUFFERS: usize = 16;

/// Restarts in a row after which the device is given up for lost.
const MAX_RESTARTS: u32 = 10;

/// At high rates a read takes several packets, so that the calls stay few.
const LEAST_READ: Duration = Duration::from_millis(1);

pub(super) struct Inflow {
    stream: RxStream<Complex32>,
    /// Without one, time is a count of samples.
    timebase: Option<Timebase>,
    converter: Downconverter,
    buffer: Vec<Complex32>,
    /// The device's index of the next sample.
    pub(super) index: i64,
    /// The link's time of the next sample.
    pub(super) clock: SampleTime,
    /// Reads in a row that brought nothing, and how many of them make a stall.
    fruitless: u32,
    stall_reads: u32,
    samples_per_timeout: i64,
    events: RadioEvents,
}

impl Inflow {
    pub(super) fn start(side: &Side, timebase: Option<Timebase>) -> Result<Self> {
        let mut stream = side.device.rx_stream(&[side.channel])?;
        // Whole MTUs, since SoapyHackRF loses the rest of a buffer on an overflow.
        let length = stream.mtu()?.max(side.samples(LEAST_READ) as usize);
        stream.activate(None).context("cannot start receiving")?;
        let stall = STALL + side.duration(QUEUED_BUFFERS * length);
        Ok(Self {
            stream,
            timebase,
            converter: Downconverter::new(side.conversion),
            buffer: vec![Complex32::ZERO; length],
            index: 0,
            clock: SampleTime(0),
            fruitless: 0,
            stall_reads: stall.div_duration_f64(TIMEOUT).ceil() as u32,
            samples_per_timeout: side.samples(TIMEOUT),
            events: RadioEvents::default(),
        })
    }

    /// The next samples as the device gives them, which may be none.
    pub(super) fn read(&mut self) -> Result<&[Complex32]> {
        let count = match self.stream.read(&mut [&mut self.buffer], TIMEOUT_MICROS) {
            Ok(count) => count,
            Err(error) => {
                self.note(error)?;
                0
            }
        };
        if count == 0 {
            self.fruitless += 1;
            if self.fruitless.is_multiple_of(self.stall_reads) {
                self.restart()?;
            }
            return Ok(&[]);
        }
        self.fruitless = 0;
        if let Some(timebase) = &self.timebase {
            let stamped = timebase.index(self.stream.time_ns());
            // Samples from before the start can still lie in the device's buffers.
            if stamped < 0 && self.index == 0 {
                return Ok(&[]);
            }
            ensure!(stamped >= self.index - 1, "the device's clock went back");
            // Timestamps are rounded to nanoseconds, so they can seem one sample off.
            if stamped > self.index + 1 {
                self.index = stamped;
            }
        }
        self.index += count as i64;
        Ok(&self.buffer[..count])
    }

    /// Turns the `count` samples of the last read into the link's, and gives the first one's time.
    pub(super) fn convert(&mut self, count: usize, samples: &mut Vec<Complex32>) -> SampleTime {
        let first = self.index - count as i64;
        let time = self
            .converter
            .convert(first, &self.buffer[..count], samples);
        self.clock = time + samples.len() as i64;
        time
    }

    fn note(&mut self, error: soapysdr::Error) -> Result<()> {
        match error.code {
            ErrorCode::Timeout | ErrorCode::StreamError => {}
            ErrorCode::Overflow | ErrorCode::Corruption => {
                self.events.overflows += 1;
                self.skip(self.buffer.len() as i64);
            }
            _ => return Err(error).context("cannot receive"),
        }
        Ok(())
    }

    /// Moves a sample count on by a guess at what was lost. Timestamps need no guess.
    fn skip(&mut self, samples: i64) {
        if self.timebase.is_none() {
            self.index += samples;
        }
    }

    fn restart(&mut self) -> Result<()> {
        if self.fruitless > MAX_RESTARTS * self.stall_reads {
            bail!("the device has stopped delivering samples; check its cable and its power");
        }
        self.events.stream_restarts += 1;
        self.skip(i64::from(self.stall_reads) * self.samples_per_timeout);
        let stream = &mut self.stream;
        let restarted = stream.deactivate(None).and_then(|()| stream.activate(None));
        restarted.context("cannot restart a stalled stream")
    }
}

impl Receiver for Inflow {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        let count = self.read()?.len();
        if count == 0 {
            samples.clear();
            return Ok(Some(self.clock));
        }
        Ok(Some(self.convert(count, samples)))
    }

    fn events(&self) -> RadioEvents {
        self.events
    }
}
