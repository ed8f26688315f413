//! A device with a clock of its own, such as a USRP.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use num_complex::Complex32;

use super::late_count::Outstanding;
use crate::radio::convert::Upconverter;
use crate::radio::soapy::device::board::CHECK_CABLE;
use crate::radio::soapy::device::rf_chain::Side;
use crate::radio::soapy::device::timebase::Timebase;
use crate::radio::soapy::drivers::{Lateness, Timed, Timestamps};
use crate::radio::soapy::stream::rx::Inflow;
use crate::radio::soapy::stream::tx::{Outflow, Report};
use crate::radio::{Capabilities, Radio, RadioEvents, Receiver, Transmitter};
use crate::units::SampleTime;

/// How often a transmitter that waits for its last burst looks at the device's clock.
const DRAIN_POLL: Duration = Duration::from_millis(5);

/// A device whose clock stands still for this long will send nothing more.
const DEAD_CLOCK: Duration = Duration::from_secs(10);

/// Ends a burst that was left open. A bladeRF's converter needs three zeros to come to rest.
const CLOSING: [Complex32; 4] = [Complex32::ZERO; 4];

pub(crate) fn start(
    side: &Side,
    habits: Timed,
    timebase: &Timebase,
    inflow: Inflow,
    outflow: Outflow,
) -> Radio {
    let receiver = SharedInflow(Arc::new(Mutex::new(inflow)));
    let needs_receiver = side.board.driver.timestamps == Timestamps::LastReceived;
    let transmitter = TimedTransmitter {
        outflow,
        habits,
        timebase: timebase.of(side),
        _clockwork: needs_receiver.then(|| receiver.clone()),
        converter: Upconverter::new(side.conversion),
        end: 0,
        is_open: false,
        outstanding: Outstanding::default(),
        events: RadioEvents::default(),
    };
    Radio::new(receiver, transmitter, Capabilities::Timed)
}

/// The stream runs until its last holder lets go.
#[derive(Clone)]
struct SharedInflow(Arc<Mutex<Inflow>>);

impl SharedInflow {
    fn lock(&self) -> MutexGuard<'_, Inflow> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Receiver for SharedInflow {
    fn is_live(&self) -> bool {
        true
    }

    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        self.lock().receive(samples)
    }

    fn events(&self) -> RadioEvents {
        self.lock().events()
    }
}

/// Hands each burst to the device with its time.
///
/// Where a burst's end would be padded into the next burst, the two go as one. So there a burst is
/// left open until the node has promised a long enough pause.
struct TimedTransmitter {
    outflow: Outflow,
    habits: Timed,
    timebase: Timebase,
    /// Keeps a clock running that would stop with the node's receiver.
    _clockwork: Option<SharedInflow>,
    converter: Upconverter,
    /// The index after the last burst.
    end: i64,
    is_open: bool,
    outstanding: Outstanding,
    events: RadioEvents,
}

impl TimedTransmitter {
    /// Ends an open burst, if its padding would be over by `next`.
    fn close_before(&mut self, next: i64) -> Result<()> {
        if self.is_open && next >= self.end + (CLOSING.len() + self.outflow.mtu) as i64 {
            self.is_open = false;
            self.outflow.write(&CLOSING, |_| None, true)?;
        }
        Ok(())
    }

    /// Says whether the device took the burst.
    fn write(&mut self, first: i64, samples: &[Complex32]) -> Result<bool> {
        if self.habits.lateness == Lateness::Unreported && first <= self.timebase.now()? {
            return Ok(false);
        }
        self.close_before(first)?;
        if self.is_open {
            let gap = vec![Complex32::ZERO; (first - self.end).max(0) as usize];
            return self
                .outflow
                .stream(&[&gap, samples].concat())
                .map(|()| true);
        }
        let (timebase, habits) = (&self.timebase, self.habits);
        let time_ns = |done: usize| {
            (done == 0 || habits.stamps_every_write).then(|| timebase.time_ns(first + done as i64))
        };
        self.outflow.write(samples, time_ns, !habits.pads)
    }

    fn poll(&mut self) {
        for report in self.outflow.poll() {
            match report {
                Report::BurstEnded => self.outstanding.acknowledged(),
                Report::Late => {
                    self.events.late_bursts += u64::from(self.outstanding.is_newly_late());
                }
                Report::Underflow => {
                    self.events.underflows += u64::from(!self.habits.idles_as_underflow);
                }
            }
        }
    }
}

impl Transmitter for TimedTransmitter {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        let (first, samples) = self.converter.convert(start, samples);
        if self.write(first, &samples)? {
            (self.end, self.is_open) = (first + samples.len() as i64, self.habits.pads);
            if self.habits.lateness == Lateness::EachPacket {
                let packets = samples.len().div_ceil(self.outflow.mtu);
                self.outstanding.written(packets);
            }
        } else {
            self.events.late_bursts += 1;
        }
        self.poll();
        Ok(())
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        self.close_before(self.converter.conversion.device_index(time))
    }

    fn drain(&mut self) -> Result<()> {
        self.close_before(i64::MAX)?;
        let (mut now, mut moved) = (self.timebase.now()?, Instant::now());
        while now < self.end && !self.outflow.is_stopping() {
            thread::sleep(DRAIN_POLL);
            let later = self.timebase.now()?;
            if later > now {
                (now, moved) = (later, Instant::now());
            }
            ensure!(
                moved.elapsed() < DEAD_CLOCK,
                "the device's clock has stopped; {CHECK_CABLE}"
            );
        }
        self.poll();
        Ok(())
    }

    fn events(&self) -> RadioEvents {
        self.events
    }
}
