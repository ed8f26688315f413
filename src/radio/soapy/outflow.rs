//! A device's transmit stream.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};
use num_complex::Complex32;
use soapysdr::{ErrorCode, TxStream};

use super::limits::TIMEOUT_MICROS;
use super::side::Side;
use crate::radio::RadioEvents;

/// Half a minute. A full device takes nothing until its first burst is due, which is never so long.
const MAX_TIMEOUTS: u32 = 300;

/// The most reports in one poll, lest a driver that always has one holds us for ever.
const MAX_REPORTS: usize = 256;

/// Nothing is sent before the first write, and dropping this stops the transmitter.
pub(super) struct Outflow {
    stream: TxStream<Complex32>,
    /// Once raised, writes are abandoned.
    stop: Arc<AtomicBool>,
}

impl Outflow {
    pub(super) fn open(side: &Side, arguments: &str, stop: Arc<AtomicBool>) -> Result<Self> {
        let stream = side.device.tx_stream_args(&[side.channel], arguments)?;
        Ok(Self { stream, stop })
    }

    pub(super) fn mtu(&self) -> Result<usize> {
        Ok(self.stream.mtu()?)
    }

    pub(super) fn is_stopping(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Writes a whole burst for the time `at_ns`, or without a time, the stream's next samples.
    ///
    /// The crate's `write_all` will not do: it forgets its progress at a timeout.
    pub(super) fn write(&mut self, mut samples: &[Complex32], at_ns: Option<i64>) -> Result<()> {
        let (whole, mut timeouts) = (samples.len(), 0);
        while !samples.is_empty() && !self.is_stopping() {
            if !self.stream.active() {
                let started = self.stream.activate(None);
                started.context("cannot start transmitting")?;
            }
            let time = at_ns.filter(|_| samples.len() == whole);
            match self
                .stream
                .write(&[samples], time, at_ns.is_some(), TIMEOUT_MICROS)
            {
                Ok(written @ 1..) => (samples, timeouts) = (&samples[written..], 0),
                Err(error) if error.code != ErrorCode::Timeout => {
                    return Err(error).context("the device cannot transmit; check its cable");
                }
                _ => timeouts += 1,
            }
            ensure!(
                timeouts < MAX_TIMEOUTS,
                "the device has stopped taking samples; check its cable and its power"
            );
        }
        Ok(())
    }

    /// What the device has reported since the last call. A write itself never complains.
    pub(super) fn poll(&mut self) -> RadioEvents {
        let mut events = RadioEvents::default();
        for _ in 0..MAX_REPORTS {
            let report = self.stream.read_status(&mut 0, &mut 0, &mut 0, 0);
            match report.map_err(|error| error.code) {
                Ok(_) => {}
                Err(ErrorCode::TimeError) => events.late_bursts += 1,
                Err(ErrorCode::Underflow | ErrorCode::Corruption) => events.underflows += 1,
                Err(_) => break,
            }
        }
        events
    }
}
