//! Timed bursts, on a device with hardware timestamps such as a USRP.

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use num_complex::Complex32;

use super::late_count::UnacknowledgedBursts;
use crate::radio::convert::Upconverter;
use crate::radio::soapy::device::board::CHECK_CABLE;
use crate::radio::soapy::device::rf_chain::RfChain;
use crate::radio::soapy::device::timebase::Timebase;
use crate::radio::soapy::drivers::{LateReporting, TimedQuirks, Timestamps};
use crate::radio::soapy::stream::rx::RxStreamer;
use crate::radio::soapy::stream::tx::{StreamStatus, TxStreamer};
use crate::radio::{Capabilities, Radio, RadioEvents, Receiver, Transmitter};
use crate::units::{Antennas, CyclesPerSample, SampleTime};

/// How often a transmitter that waits for its last burst looks at the device's clock.
const DRAIN_POLL: Duration = Duration::from_millis(5);

/// A device whose clock stands still for this long will send nothing more.
const DEAD_CLOCK: Duration = Duration::from_secs(10);

/// Ends a burst that was left open. A bladeRF's converter needs three zeros to come to rest.
const CLOSING: [Complex32; 4] = [Complex32::ZERO; 4];

pub(crate) fn start(
    chain: &RfChain,
    quirks: TimedQuirks,
    timebase: &Timebase,
    rx_stream: RxStreamer,
    tx_stream: TxStreamer,
) -> Radio {
    let receiver = SharedRxStreamer(Arc::new(Mutex::new(rx_stream)));
    let needs_receiver = chain.board.driver.timestamps == Timestamps::LastReceived;
    let transmitter = TimedTransmitter {
        tx_stream,
        quirks,
        timebase: timebase.of(chain),
        _keeps_clock_running: needs_receiver.then(|| receiver.clone()),
        converter: Upconverter::new(chain.conversion),
        nco: CyclesPerSample(chain.restarting_nco.0 / chain.tuning.sample_rate.0),
        end: 0,
        is_open: false,
        outstanding: UnacknowledgedBursts::default(),
        events: RadioEvents::default(),
    };
    Radio::new(receiver, transmitter, Capabilities::Timed)
}

/// A receive stream that runs until its last clone is dropped.
#[derive(Clone)]
struct SharedRxStreamer(Arc<Mutex<RxStreamer>>);

impl SharedRxStreamer {
    fn lock(&self) -> MutexGuard<'_, RxStreamer> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Receiver for SharedRxStreamer {
    fn is_live(&self) -> bool {
        true
    }

    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        self.receive_both(samples, &mut Vec::new())
    }

    fn antennas(&self) -> Antennas {
        self.lock().antennas()
    }

    fn receive_both(
        &mut self,
        samples: &mut Vec<Complex32>,
        second: &mut Vec<Complex32>,
    ) -> Result<Option<SampleTime>> {
        self.lock().receive_both(samples, second)
    }

    fn events(&self) -> RadioEvents {
        self.lock().events()
    }
}

/// Writes each burst to the device with its timestamp.
///
/// Some drivers pad a burst's last buffer with zeros, which could overlap the next burst. With
/// those, a burst is left open until the node declares a long enough gap, and a burst that follows
/// sooner is appended to it.
struct TimedTransmitter {
    tx_stream: TxStreamer,
    quirks: TimedQuirks,
    timebase: Timebase,
    /// Keeps the receive stream open, on a device whose clock stops without one.
    _keeps_clock_running: Option<SharedRxStreamer>,
    converter: Upconverter,
    /// The frequency of the device's mixer, if that starts every burst at a phase of zero.
    nco: CyclesPerSample,
    /// The index after the last burst.
    end: i64,
    is_open: bool,
    outstanding: UnacknowledgedBursts,
    events: RadioEvents,
}

impl TimedTransmitter {
    /// Ends an open burst, if its padding would be over by `next`.
    fn close_before(&mut self, next: i64) -> Result<()> {
        if self.is_open && next >= self.end + (CLOSING.len() + self.tx_stream.mtu) as i64 {
            self.is_open = false;
            self.tx_stream.write(&CLOSING, |_| None, true)?;
        }
        Ok(())
    }

    /// Returns false if the burst is too late to be sent.
    fn write(&mut self, first: i64, samples: &[Complex32]) -> Result<bool> {
        if self.quirks.late_reporting == LateReporting::Unreported
            && first <= self.timebase.now()?
        {
            return Ok(false);
        }
        self.close_before(first)?;
        if self.is_open {
            let gap = vec![Complex32::ZERO; (first - self.end).max(0) as usize];
            return self
                .tx_stream
                .stream(&[&gap, samples].concat())
                .map(|()| true);
        }
        let (timebase, quirks) = (&self.timebase, self.quirks);
        let time_ns = |done: usize| {
            (done == 0 || quirks.stamps_every_write).then(|| timebase.time_ns(first + done as i64))
        };
        self.tx_stream.write(samples, time_ns, !quirks.pads)
    }

    fn poll(&mut self) {
        for report in self.tx_stream.poll() {
            match report {
                StreamStatus::BurstEnded => self.outstanding.acknowledged(),
                StreamStatus::Late => {
                    self.events.late_bursts += u64::from(self.outstanding.is_newly_late());
                }
                StreamStatus::Underflow => {
                    self.events.underflows += u64::from(!self.quirks.idles_as_underflow);
                }
            }
        }
    }
}

impl Transmitter for TimedTransmitter {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        let (first, mut samples) = self.converter.convert(start, samples);
        // A mixer that had kept running would be at this phase. Adding it keeps the carrier
        // continuous from burst to burst, which precoding needs.
        let turn = Complex32::cis((TAU * (self.nco.0 * first as f64).fract()) as f32);
        if turn != Complex32::ONE {
            samples.iter_mut().for_each(|sample| *sample *= turn);
        }
        if self.write(first, &samples)? {
            (self.end, self.is_open) = (first + samples.len() as i64, self.quirks.pads);
            if self.quirks.late_reporting == LateReporting::EachPacket {
                let packets = samples.len().div_ceil(self.tx_stream.mtu);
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
        while now < self.end && !self.tx_stream.is_stopping() {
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
