//! A device's transmit stream.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};
use num_complex::Complex32;
use soapysdr::{ErrorCode, TxStream};

use super::timeout::{TIMEOUT, TIMEOUT_MICROS};
use crate::radio::soapy::device::board::CHECK_CABLE;
use crate::radio::soapy::device::gains::Gains;
use crate::radio::soapy::device::rf_chain::RfChain;
use crate::radio::soapy::drivers::Bursts;

/// Half a minute of timeouts. A device with a full queue accepts nothing until its first burst is
/// due, which never takes that long.
const TIMED_TIMEOUTS: u32 = 300;

/// An untimed stream frees a buffer in each buffer's duration. After this many more timeouts it is
/// dead.
const STREAM_TIMEOUTS: u32 = 10;

/// Bounds one poll, in case a driver always has a status to report.
const MAX_REPORTS: usize = 256;

/// SoapySDR's flag, which the crate does not name.
const END_BURST: i32 = 1 << 1;

/// The mask of a stream's second channel, in a status report.
const SECOND_CHANNEL: usize = 1 << 1;

/// An event from `readStreamStatus`. A late or interrupted burst is usually written without an
/// error, and shows only here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StreamStatus {
    BurstEnded,
    Late,
    Underflow,
}

/// Nothing is sent before the first write, and dropping this stops the transmitter.
pub(crate) struct TxStreamer {
    stream: TxStream<Complex32>,
    gains: Gains,
    pub(crate) mtu: usize,
    /// What a second channel sends, if the stream has one.
    zeros: Option<Vec<Complex32>>,
    max_timeouts: u32,
    /// Once raised, writes are abandoned.
    stop: Arc<AtomicBool>,
}

impl TxStreamer {
    /// `arguments` come on top of those that the driver always needs.
    pub(crate) fn open(chain: &RfChain, arguments: &str, stop: Arc<AtomicBool>) -> Result<Self> {
        let (device, driver) = (&chain.board.device, chain.board.driver);
        let arguments = [driver.tx_arguments, arguments].join(",");
        let stream = device.tx_stream_args(&chain.channels(), arguments.trim_matches(','))?;
        let mtu = stream.mtu()?.max(1);
        Ok(Self {
            stream,
            gains: chain.gains.clone(),
            mtu,
            zeros: chain.second.as_ref().map(|_| Vec::new()),
            max_timeouts: match driver.bursts {
                Bursts::Timed(_) | Bursts::TimedBuffers { .. } => TIMED_TIMEOUTS,
                _ => STREAM_TIMEOUTS + chain.duration(mtu).div_duration_f64(TIMEOUT) as u32,
            },
            stop,
        })
    }

    pub(crate) fn is_stopping(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Starts the stream, or switches a half-duplex device to transmit.
    pub(crate) fn activate(&mut self) -> Result<()> {
        let failed = || format!("cannot start transmitting; {CHECK_CABLE}");
        if self.stream.active() {
            self.stream.deactivate(None).with_context(failed)?;
        }
        self.stream.activate(None).with_context(failed)?;
        self.gains.restore()
    }

    /// Writes a stream's next samples.
    pub(crate) fn stream(&mut self, samples: &[Complex32]) -> Result<()> {
        self.write(samples, |_| None, false).map(drop)
    }

    /// Writes all of `samples`. Returns false if the device refuses their time. `time_ns` gives the
    /// timestamp, if any, for a partial write that starts at that offset in `samples`.
    ///
    /// The crate's `write_all` cannot be used, since it forgets its progress at a timeout.
    pub(crate) fn write(
        &mut self,
        samples: &[Complex32],
        time_ns: impl Fn(usize) -> Option<i64>,
        ends_burst: bool,
    ) -> Result<bool> {
        let (mut done, mut timeouts) = (0, 0);
        while done < samples.len() && !self.is_stopping() {
            if !self.stream.active() {
                self.activate()?;
            }
            let (mut rest, time) = (vec![&samples[done..]], time_ns(done));
            if let Some(zeros) = &mut self.zeros {
                zeros.resize(zeros.len().max(rest[0].len()), Complex32::ZERO);
                rest.push(&zeros[..rest[0].len()]);
            }
            match self.stream.write(&rest, time, ends_burst, TIMEOUT_MICROS) {
                Ok(written @ 1..) => (done, timeouts) = (done + written, 0),
                Err(error) if error.code == ErrorCode::TimeError => return Ok(false),
                Err(error) if error.code != ErrorCode::Timeout => {
                    return Err(error)
                        .context(format!("the device cannot transmit; {CHECK_CABLE}"));
                }
                _ => timeouts += 1,
            }
            ensure!(
                timeouts < self.max_timeouts,
                "the device has stopped taking samples; {CHECK_CABLE}"
            );
        }
        Ok(true)
    }

    /// What the device has reported since the last call.
    pub(crate) fn poll(&mut self) -> Vec<StreamStatus> {
        let mut reports = Vec::new();
        for _ in 0..MAX_REPORTS {
            let (mut channels, mut flags) = (0, 0);
            let status = self
                .stream
                .read_status(&mut channels, &mut flags, &mut 0, 0);
            // The channel that sends zeros reports everything a second time.
            if self.zeros.is_some() && channels == SECOND_CHANNEL {
                continue;
            }
            reports.extend(match status.map_err(|error| error.code) {
                Ok(_) => (flags & END_BURST != 0).then_some(StreamStatus::BurstEnded),
                Err(ErrorCode::TimeError) => Some(StreamStatus::Late),
                Err(ErrorCode::Underflow | ErrorCode::Corruption) => Some(StreamStatus::Underflow),
                Err(_) => break,
            });
        }
        reports
    }

    /// Polls the status, and counts only the underflows.
    pub(crate) fn underflows(&mut self) -> u64 {
        let reports = self.poll().into_iter();
        reports.filter(|it| *it == StreamStatus::Underflow).count() as u64
    }
}
