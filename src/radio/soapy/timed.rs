//! A device with a clock of its own, such as a USRP.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use num_complex::Complex32;
use soapysdr::Device;

use super::outflow::Outflow;
use super::side::Side;
use crate::radio::convert::Upconverter;
use crate::radio::{RadioEvents, Transmitter};
use crate::units::{Hertz, SampleTime};

/// How often a transmitter that waits for its last burst looks at the device's clock.
const DRAIN_POLL: Duration = Duration::from_millis(5);

/// A device whose clock stands still for this long will send nothing more.
const DEAD_CLOCK: Duration = Duration::from_secs(10);

/// Counts a device's samples from a recent moment, since a clock set by GPS is too large for f64.
#[derive(Clone)]
pub(super) struct Timebase {
    device: Device,
    origin_ns: i64,
    rate: Hertz,
}

impl Timebase {
    /// Gives `None` for a device that has no clock.
    pub(super) fn starting_now(side: &Side) -> Result<Option<Self>> {
        // The crate hides a read's flags, so a timestamp cannot be told from a stale number.
        if !side.device.has_hardware_time(None)? {
            return Ok(None);
        }
        Ok(Some(Self {
            device: side.device.clone(),
            origin_ns: side.device.get_hardware_time(None)?,
            rate: side.tuning.sample_rate,
        }))
    }

    pub(super) fn index(&self, time_ns: i64) -> i64 {
        ((time_ns - self.origin_ns) as f64 * self.rate.0 / 1e9).round() as i64
    }

    pub(super) fn now(&self) -> Result<i64> {
        Ok(self.index(self.device.get_hardware_time(None)?))
    }

    fn time_ns(&self, index: i64) -> i64 {
        self.origin_ns + (index as f64 * 1e9 / self.rate.0).round() as i64
    }
}

/// Hands each burst to the device with its time.
pub(super) struct TimedTransmitter {
    outflow: Outflow,
    timebase: Timebase,
    converter: Upconverter,
    /// The index after the last burst.
    end: i64,
    events: RadioEvents,
}

impl TimedTransmitter {
    pub(super) fn new(side: &Side, outflow: Outflow, timebase: Timebase) -> Self {
        Self {
            outflow,
            timebase: Timebase {
                rate: side.tuning.sample_rate,
                ..timebase
            },
            converter: Upconverter::new(side.conversion),
            end: 0,
            events: RadioEvents::default(),
        }
    }

    fn poll(&mut self) {
        self.events = self.events + self.outflow.poll();
    }
}

impl Transmitter for TimedTransmitter {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        let (first, samples) = self.converter.convert(start, samples);
        let time_ns = self.timebase.time_ns(first);
        self.outflow.write(&samples, Some(time_ns))?;
        self.end = first + samples.len() as i64;
        self.poll();
        Ok(())
    }

    fn idle_until(&mut self, _time: SampleTime) -> Result<()> {
        Ok(())
    }

    fn drain(&mut self) -> Result<()> {
        let (mut now, mut moved) = (self.timebase.now()?, Instant::now());
        while now < self.end && !self.outflow.is_stopping() {
            thread::sleep(DRAIN_POLL);
            let later = self.timebase.now()?;
            if later > now {
                (now, moved) = (later, Instant::now());
            }
            ensure!(
                moved.elapsed() < DEAD_CLOCK,
                "the device's clock has stopped"
            );
        }
        self.poll();
        Ok(())
    }

    fn events(&self) -> RadioEvents {
        self.events
    }
}
