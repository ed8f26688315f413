//! One node's device or pair of devices.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use num_complex::Complex32;
use soapysdr::{Device, Direction};

use super::inflow::Inflow;
use super::limits::IN_FLIGHT;
use super::outflow::Outflow;
use super::side::{Side, is_hackrf, model};
use super::timed::{Timebase, TimedTransmitter};
use super::{Margins, clocks, continuous, half_duplex};
use crate::error::bad_input;
use crate::radio::device::DeviceSettings;
use crate::radio::{Capabilities, Radio, RadioEvents, Receiver};
use crate::units::{Decibels, SampleTime, Tuning};

/// How a node's devices put a burst at its time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    /// By the device's own clock.
    Timestamps,
    /// By counting the samples of a stream that never pauses, while a second device receives.
    SampleCount,
    /// Roughly, by turning one device from receiving to transmitting.
    Switching,
}

/// Devices that are set up, and neither receive nor transmit yet.
pub(crate) struct Devices {
    rx: Side,
    tx: Side,
    pub(crate) placement: Placement,
}

impl Devices {
    pub(crate) fn open(settings: &DeviceSettings, link: Tuning) -> Result<Self> {
        let mut devices = vec![open_device("device", &settings.device)?];
        if let Some(second) = &settings.rx_device {
            devices.push(open_device("rx_device", second)?);
        }
        if let Some(source) = &settings.clock_source {
            let mut devices = devices.iter();
            devices.try_for_each(|device| clocks::set_clock_source(device, source))?;
        }
        // A lone HackRF starts by receiving, with whichever settings were made last.
        let tx = Side::configure(&devices[0], Direction::Tx, settings, link)?;
        let rx = Side::configure(&devices[devices.len() - 1], Direction::Rx, settings, link)?;
        let placement = placement(&tx.device, settings.rx_device.is_some())?;
        if let Some(source) = &settings.time_source {
            clocks::set_time_source(&rx.device, source)?;
        }
        Ok(Self { rx, tx, placement })
    }

    /// The transmitting device's name.
    pub(crate) fn model(&self) -> String {
        model(&self.tx.device)
    }

    /// What was read back, in a line for each direction.
    pub(crate) fn settings(&self) -> Vec<String> {
        vec![
            format!("receives: {}", self.rx.summary),
            format!("transmits: {}", self.tx.summary),
        ]
    }

    /// Settings that work, but may not be what was meant.
    pub(crate) fn warnings(&self) -> BTreeSet<String> {
        let both = self.rx.warnings.iter().chain(&self.tx.warnings);
        both.cloned().collect()
    }

    /// The least that the devices' buffers and switches call for, before any computing.
    pub(crate) fn least_margins(&self) -> Result<Margins> {
        let read = self.read_span()?;
        let write = || -> Result<Duration> {
            let unused = Outflow::open(&self.tx, "", Arc::default())?;
            Ok(self.tx.duration(unused.mtu()?))
        };
        Ok(match self.placement {
            Placement::Timestamps => Margins {
                latency: read,
                ..Margins::default()
            },
            Placement::SampleCount => Margins {
                latency: write()? * (continuous::QUEUED + IN_FLIGHT + 1) as u32 + read * 2,
                slack: write()? + read,
                ..Margins::default()
            },
            Placement::Switching => {
                let turn = half_duplex::SWITCH + write()? * IN_FLIGHT as u32 + read * 2;
                Margins {
                    latency: turn,
                    slack: half_duplex::SWITCH,
                    switch_gap: turn,
                }
            }
        })
    }

    /// The level of the receiving converter's rounding errors: 8 bits on a HackRF, else 12.
    pub(crate) fn rounding_floor(&self) -> Decibels {
        let steps: f64 = if is_hackrf(&self.rx.device) {
            127.0
        } else {
            2048.0
        };
        Decibels::from_power(steps.powi(-2) / 6.0)
    }

    /// Shows `look` the device's raw samples for a while, and `hear` the link's band of them, and
    /// transmits nothing. Gives the mishaps, and the greatest age of a sample on reaching the host.
    pub(crate) fn listen(
        &self,
        span: Duration,
        mut look: impl FnMut(&[Complex32]),
        mut hear: impl FnMut(SampleTime, &[Complex32]),
    ) -> Result<(RadioEvents, Duration)> {
        let timebase = Timebase::starting_now(&self.rx)?;
        let mut inflow = Inflow::start(&self.rx, timebase.clone())?;
        let began = Instant::now();
        let (mut heard, mut least, mut most) = (0, i64::MAX, 0);
        let mut converted = Vec::new();
        while heard < self.rx.samples(span) {
            let samples = inflow.read()?;
            let (count, arrived) = (samples.len() as i64, self.rx.samples(began.elapsed()));
            if count == 0 {
                continue;
            }
            look(samples);
            heard += count;
            // Without a clock, the read that came soonest is taken to have had no delay.
            least = least.min(arrived - inflow.index);
            let now = timebase
                .as_ref()
                .map_or(Ok(arrived - least), Timebase::now)?;
            most = most.max(now - (inflow.index - count));
            hear(inflow.convert(count as usize, &mut converted), &converted);
        }
        Ok((inflow.events(), self.rx.duration(most as usize)))
    }

    /// Starts the streams. Once `stop` is raised, nothing more is written to the device.
    pub(crate) fn start(self, margins: Margins, stop: Arc<AtomicBool>) -> Result<Radio> {
        let lag = self.tx.samples(self.read_span()? / 2);
        let arguments = match self.placement {
            Placement::SampleCount => format!("buffers={}", continuous::QUEUED),
            _ => String::new(),
        };
        let outflow = Outflow::open(&self.tx, &arguments, stop)?;
        let timebase = Timebase::starting_now(&self.rx)?;
        let inflow = Inflow::start(&self.rx, timebase.clone())?;
        match (self.placement, timebase) {
            (Placement::Timestamps, Some(timebase)) => {
                let transmitter = TimedTransmitter::new(&self.tx, outflow, timebase);
                Ok(Radio::new(inflow, transmitter, Capabilities::Timed))
            }
            (Placement::SampleCount, _) => continuous::start(&self.tx, inflow, outflow, lag),
            _ => half_duplex::start(&self.tx, inflow, outflow, margins),
        }
    }

    /// How long the receiving device collects samples before it passes them on.
    fn read_span(&self) -> Result<Duration> {
        let stream = self.rx.device.rx_stream::<Complex32>(&[self.rx.channel])?;
        Ok(self.rx.duration(stream.mtu()?))
    }
}

fn open_device(key: &str, arguments: &str) -> Result<Device> {
    Device::new(arguments).map_err(|cause| {
        anyhow!(
            "cannot open {key} {arguments:?}: {}; `SoapySDRUtil --find` lists what is plugged in, \
             and `SoapySDRUtil --info` the installed drivers",
            cause.message
        )
    })
}

fn placement(transmitter: &Device, has_second: bool) -> Result<Placement> {
    let (model, has_clock) = (model(transmitter), transmitter.has_hardware_time(None)?);
    match (has_clock, has_second) {
        (true, false) => Ok(Placement::Timestamps),
        (true, true) => Err(bad_input!(
            "rx_device is not needed, since this {model} times its bursts by its own receiver; \
             remove it"
        )),
        _ if !is_hackrf(transmitter) => Err(bad_input!(
            "device is a {model}, which has no timestamps, and whose buffering is unknown, so its \
             bursts cannot be placed; use a device with timestamps, such as a USRP, or a HackRF"
        )),
        (false, true) => Ok(Placement::SampleCount),
        (false, false) => Ok(Placement::Switching),
    }
}
