//! A device's receive stream. It counts overflows, and restarts after a stall.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use num_complex::Complex32;
use soapysdr::{ErrorCode, RxStream};

use super::timeout::TIMEOUT;
use crate::radio::convert::Downconverter;
use crate::radio::soapy::device::board::CHECK_CABLE;
use crate::radio::soapy::device::gains::Gains;
use crate::radio::soapy::device::rf_chain::RfChain;
use crate::radio::soapy::device::timebase::Timebase;
use crate::radio::soapy::drivers::Timestamps;
use crate::radio::{RadioEvents, Receiver};
use crate::units::{Antennas, SampleTime};

/// A stream has stalled after this long without samples, on top of its buffering. A B210 has been
/// reported to time out for good after an overflow. Chosen by hand: less would restart a healthy
/// stream on a busy host.
const STALL: Duration = Duration::from_millis(300);

/// A HackRF sends what is queued, up to this many buffers, before it listens again.
const QUEUED_BUFFERS: usize = 16;

/// Restarts in a row after which the device is given up for lost.
const MAX_RESTARTS: u32 = 10;

/// At high rates a read takes several packets, so that the calls stay few.
const MIN_READ: Duration = Duration::from_millis(1);

/// How far ahead a stream of two channels is told to start. Chosen by hand, to cover the commands'
/// way to the device, and to stay well under [`STALL`].
const START_LEAD: Duration = Duration::from_millis(100);

pub(crate) struct RxStreamer {
    stream: RxStream<Complex32>,
    /// `None` for a device without timestamps, whose time is a count of samples.
    pub(crate) timebase: Option<Timebase>,
    pub(crate) gains: Gains,
    /// The next read switches a half-duplex device back to receiving.
    is_resuming: bool,
    /// Whether the stream must be started at a stated time.
    starts_at_a_time: bool,
    /// Whether its only clock is in its buffers' timestamps.
    pub(crate) stamps_only: bool,
    /// One of each for every antenna.
    converters: Vec<Downconverter>,
    pub(crate) buffers: Vec<Vec<Complex32>>,
    /// The device's index of the next sample.
    pub(crate) index: i64,
    /// The link's time of the next sample.
    pub(crate) clock: SampleTime,
    /// Consecutive reads without samples, and how many of them make a stall.
    empty_reads: u32,
    stall_reads: u32,
    samples_per_timeout: i64,
    pub(crate) events: RadioEvents,
}

impl RxStreamer {
    pub(crate) fn start(chain: &RfChain) -> Result<Self> {
        let mut stream = open(chain)?;
        // Whole MTUs, since SoapyHackRF loses the rest of a buffer on an overflow.
        let length = stream.mtu()?.max(chain.samples(MIN_READ) as usize);
        let timebase = Timebase::starting_now(chain)?;
        let (antennas, rules) = (chain.channels().len(), chain.board.driver.two_channels);
        let starts_at_a_time = antennas > 1 && rules.is_some_and(|it| it.starts_at_a_time);
        let started = stream.activate(start_time(timebase.as_ref().filter(|_| starts_at_a_time))?);
        started.with_context(|| format!("cannot start receiving; {CHECK_CABLE}"))?;
        chain.gains.restore()?;
        let stall = STALL + chain.duration(QUEUED_BUFFERS * length);
        let mut streamer = Self {
            stream,
            timebase,
            gains: chain.gains.clone(),
            is_resuming: false,
            starts_at_a_time,
            stamps_only: chain.board.driver.timestamps == Timestamps::InBuffers
                && chain.board.has_clock()?,
            converters: (0..antennas)
                .map(|_| Downconverter::new(chain.conversion))
                .collect(),
            buffers: vec![vec![Complex32::ZERO; length]; antennas],
            index: 0,
            clock: SampleTime(0),
            empty_reads: 0,
            stall_reads: stall.div_duration_f64(TIMEOUT).ceil() as u32,
            samples_per_timeout: chain.samples(TIMEOUT),
            events: RadioEvents::default(),
        };
        if streamer.stamps_only {
            // The time counts from the first buffer. A device that gives none ends this with an error.
            let mut count = 0;
            while count == 0 {
                count = streamer.read()?.len();
            }
            streamer.timebase = Some(Timebase::starting_at(chain, streamer.stream.time_ns()));
            (streamer.index, streamer.events) = (count as i64, RadioEvents::default());
        }
        Ok(streamer)
    }

    /// How long a device collects samples before it passes them on.
    pub(crate) fn buffer_duration(chain: &RfChain) -> Result<Duration> {
        Ok(chain.duration(open(chain)?.mtu()?))
    }

    pub(crate) fn read_length(&self) -> usize {
        self.buffers[0].len()
    }

    /// After the device has transmitted, its next sample has this index.
    pub(crate) fn resume_at(&mut self, index: i64) {
        (self.index, self.is_resuming) = (self.index.max(index), true);
    }

    /// The first antenna's next samples as the device gives them, which may be none.
    pub(crate) fn read(&mut self) -> Result<&[Complex32]> {
        self.read_within(TIMEOUT)
    }

    pub(crate) fn read_within(&mut self, timeout: Duration) -> Result<&[Complex32]> {
        let micros = timeout.as_micros() as i64;
        let mut buffers: Vec<_> = self.buffers.iter_mut().map(Vec::as_mut_slice).collect();
        let count = match self.stream.read(&mut buffers, micros) {
            Ok(count) => count,
            Err(error) => {
                self.handle_read_error(error)?;
                0
            }
        };
        if count == 0 {
            self.empty_reads += 1;
            if self.empty_reads.is_multiple_of(self.stall_reads) {
                self.recover_from_stall()?;
            }
            return Ok(&[]);
        }
        self.empty_reads = 0;
        if std::mem::take(&mut self.is_resuming) {
            self.gains.restore()?;
        }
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
                self.events.overflows += u64::from(self.stamps_only);
            }
        }
        self.index += count as i64;
        Ok(&self.buffers[0][..count])
    }

    /// Downconverts the `count` samples of the last read, and returns the time of the first result.
    pub(crate) fn convert(&mut self, count: usize, samples: &mut Vec<Complex32>) -> SampleTime {
        let first = self.index - count as i64;
        let time = self.converters[0].convert(first, &self.buffers[0][..count], samples);
        self.clock = time + samples.len() as i64;
        time
    }

    fn handle_read_error(&mut self, error: soapysdr::Error) -> Result<()> {
        match error.code {
            ErrorCode::Timeout | ErrorCode::StreamError => {}
            ErrorCode::Overflow | ErrorCode::Corruption => {
                self.events.overflows += 1;
                self.skip(self.read_length() as i64);
            }
            _ => return Err(error).context(format!("cannot receive; {CHECK_CABLE}")),
        }
        Ok(())
    }

    /// Advances the sample count by an estimate of what was lost. With timestamps, none is needed.
    fn skip(&mut self, samples: i64) {
        if self.timebase.is_none() {
            self.index += samples;
        }
    }

    fn recover_from_stall(&mut self) -> Result<()> {
        if self.empty_reads > MAX_RESTARTS * self.stall_reads {
            bail!("the device has stopped delivering samples; {CHECK_CABLE}");
        }
        self.events.stream_restarts += 1;
        self.skip(i64::from(self.stall_reads) * self.samples_per_timeout);
        self.restart()
    }

    pub(crate) fn restart(&mut self) -> Result<()> {
        let time = start_time(self.timebase.as_ref().filter(|_| self.starts_at_a_time))?;
        let stream = &mut self.stream;
        let restarted = stream.deactivate(None).and_then(|()| stream.activate(time));
        restarted.with_context(|| format!("the device does not receive again; {CHECK_CABLE}"))?;
        self.gains.restore()
    }
}

fn open(chain: &RfChain) -> Result<RxStream<Complex32>> {
    let (device, arguments) = (&chain.board.device, chain.board.driver.rx_arguments);
    Ok(device.rx_stream_args(&chain.channels(), arguments)?)
}

/// The time at which a stream is to start, if it has a clock to go by.
fn start_time(timebase: Option<&Timebase>) -> Result<Option<i64>> {
    let soon =
        |timebase: &Timebase| Ok(timebase.time_ns(timebase.now()?) + START_LEAD.as_nanos() as i64);
    timebase.map(soon).transpose()
}

impl Receiver for RxStreamer {
    fn is_live(&self) -> bool {
        true
    }

    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        self.receive_both(samples, &mut Vec::new())
    }

    fn antennas(&self) -> Antennas {
        Antennas::with_second(self.buffers.len() > 1)
    }

    fn receive_both(
        &mut self,
        samples: &mut Vec<Complex32>,
        second: &mut Vec<Complex32>,
    ) -> Result<Option<SampleTime>> {
        let count = self.read()?.len();
        second.clear();
        if count == 0 {
            samples.clear();
            return Ok(Some(self.clock));
        }
        if let ([_, converter], [_, buffer]) = (&mut self.converters[..], &self.buffers[..]) {
            converter.convert(self.index - count as i64, &buffer[..count], second);
        }
        Ok(Some(self.convert(count, samples)))
    }

    fn events(&self) -> RadioEvents {
        self.events
    }
}
