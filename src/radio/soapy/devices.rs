//! One node's device or pair of devices.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use num_complex::Complex32;
use soapysdr::Direction;

use super::bursts::margins::Margins;
use super::bursts::switching::{self, Switching};
use super::bursts::{continuous, half_duplex, timed};
use super::bus::{self, Delivery};
use super::device::board::Board;
use super::device::clocks;
use super::device::rf_chain::Side;
use super::device::timebase::Timebase;
use super::drivers::{Bursts, Timed};
use super::stream::rx::Inflow;
use super::stream::tx::Outflow;
use crate::error::bad_input;
use crate::radio::device::{DeviceSettings, GainControl};
use crate::radio::{Radio, RadioEvents};
use crate::units::{Decibels, SampleTime, Tuning};

/// Even the fastest change of direction varies by this much.
const SWITCHING_JITTER: Duration = Duration::from_millis(5);

/// How a node's devices put a burst at its time.
#[derive(Clone, Copy)]
enum Method {
    Timestamps(Timed),
    SampleCount { in_flight: i64 },
    Switching { in_flight: i64 },
}

/// The same, as far as a node's role depends on it.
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
    method: Method,
    switching: Switching,
}

impl Devices {
    pub(crate) fn open(settings: &DeviceSettings, link: Tuning) -> Result<Self> {
        let first = Board::open("device", &settings.device)?;
        let second = settings.rx_device.as_ref();
        let second = second.map(|it| Board::open("rx_device", it)).transpose()?;
        if let Some(source) = &settings.clock_source {
            let mut boards = [&first].into_iter().chain(&second);
            boards.try_for_each(|board| clocks::set_clock_source(board, source))?;
        }
        let receiver = second.as_ref().unwrap_or(&first);
        let mut receiving = settings.clone();
        // Another kind of device has rates of its own.
        if receiver.driver.module != first.driver.module {
            (receiving.device_rate, receiving.tune_offset) = (None, None);
        }
        // A lone HackRF starts by receiving, with whichever settings were made last.
        let tx = Side::configure(&first, Direction::Tx, settings, link)?;
        let rx = Side::configure(receiver, Direction::Rx, &receiving, link)?;
        let method = method(&first, second.is_some())?;
        if let Some(source) = &settings.time_source {
            clocks::set_time_source(receiver, source)?;
        }
        Ok(Self {
            rx,
            tx,
            method,
            switching: Switching::default(),
        })
    }

    pub(crate) fn placement(&self) -> Placement {
        match self.method {
            Method::Timestamps(_) => Placement::Timestamps,
            Method::SampleCount { .. } => Placement::SampleCount,
            Method::Switching { .. } => Placement::Switching,
        }
    }

    /// The device's name, or the pair's.
    pub(crate) fn model(&self) -> String {
        let (tx, rx) = (&self.tx.board.model, &self.rx.board.model);
        match self.placement() {
            Placement::SampleCount => format!("{tx} with its receiving {rx}"),
            _ => tx.clone(),
        }
    }

    /// For receiving and for transmitting. They also work once the streams run.
    pub(crate) fn gain_controls(&self) -> [Box<dyn GainControl>; 2] {
        [&self.rx, &self.tx].map(|side| Box::new(side.gains.clone()) as _)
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

    /// The least that the devices' buffers call for, before any switching and computing.
    pub(crate) fn least_margins(&self) -> Result<Margins> {
        let read = Inflow::read_span(&self.rx)?;
        let buffers = |count: i64| -> Result<Duration> {
            let unused = Outflow::open(&self.tx, "", Arc::default())?;
            Ok(self.tx.duration(count as usize * unused.mtu))
        };
        let (latency, slack, switch_gap) = match self.method {
            // An open burst's last buffer waits until its padding is known to do no harm. They are
            // as long as those received, and a stream opened to ask would switch the transmitter on.
            Method::Timestamps(habits) if habits.pads => (read * 3, None, None),
            Method::Timestamps(_) => (read, None, None),
            Method::SampleCount { in_flight } => {
                let latency = buffers(continuous::QUEUED + in_flight + 1)? + read * 2;
                (latency, Some(buffers(1)? + read), None)
            }
            Method::Switching { in_flight } => {
                let turn = buffers(in_flight)? + read * 2;
                (turn, Some(SWITCHING_JITTER), Some(turn))
            }
        };
        Ok(Margins {
            latency,
            slack: slack.unwrap_or_default(),
            switch_gap: switch_gap.unwrap_or_default(),
        })
    }

    /// How long a device that takes turns needs to stop one stream and start the next. Only its
    /// receiver is started here; each real turn is measured too.
    pub(crate) fn measure_switching(&mut self) -> Result<Option<Duration>> {
        if self.placement() != Placement::Switching {
            return Ok(None);
        }
        let mut inflow = Inflow::start(&self.rx)?;
        for _ in 0..switching::KEPT {
            self.switching.measure(|| inflow.restart())?;
        }
        Ok(Some(self.switching.time()))
    }

    /// The level of the rounding errors in the samples received.
    pub(crate) fn rounding_floor(&self) -> Decibels {
        Decibels::from_power(self.rx.board.driver.converter_steps.powi(-2) / 6.0)
    }

    /// Receives on every device of every node at once. Gives each device's node, and how it fared.
    pub(crate) fn listen_together(
        nodes: &[Self],
        span: Duration,
    ) -> Result<Vec<(usize, Delivery)>> {
        let mut sides = Vec::new();
        for (node, devices) in nodes.iter().enumerate() {
            sides.push((node, &devices.rx));
            // Its stream would take as much of the bus in the other direction.
            if devices.placement() == Placement::SampleCount {
                sides.push((node, &devices.tx));
            }
        }
        let (owners, sides): (Vec<_>, Vec<_>) = sides.into_iter().unzip();
        let deliveries = bus::listen_together(&sides, span)?;
        Ok(owners.into_iter().zip(deliveries).collect())
    }

    /// Shows `look` the device's raw samples for a while, and `hear` the link's band of them, and
    /// transmits nothing. Gives the mishaps, and the greatest age of a sample on reaching the host.
    pub(crate) fn listen(
        &self,
        span: Duration,
        mut look: impl FnMut(&[Complex32]),
        mut hear: impl FnMut(SampleTime, &[Complex32]),
    ) -> Result<(RadioEvents, Duration)> {
        let mut inflow = Inflow::start(&self.rx)?;
        let timebase = inflow.timebase.clone();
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
        Ok((inflow.events, self.rx.duration(most as usize)))
    }

    /// Starts the streams. Once `stop` is raised, nothing more is written to the device.
    pub(crate) fn start(self, margins: Margins, stop: Arc<AtomicBool>) -> Result<Radio> {
        let (tx, lag) = (&self.tx, self.tx.samples(Inflow::read_span(&self.rx)? / 2));
        let arguments = match self.placement() {
            Placement::SampleCount => format!("buffers={}", continuous::QUEUED),
            _ => String::new(),
        };
        let outflow = Outflow::open(tx, &arguments, stop)?;
        let inflow = Inflow::start(&self.rx)?;
        Ok(match self.method {
            Method::Timestamps(habits) => {
                let timebase = inflow.timebase.clone();
                let timebase = timebase.context("the device has lost its clock")?;
                timed::start(tx, habits, &timebase, inflow, outflow)
            }
            Method::SampleCount { in_flight } => {
                continuous::start(tx, in_flight, lag, inflow, outflow)
            }
            Method::Switching { in_flight } => {
                half_duplex::start(tx, in_flight, self.switching, margins, inflow, outflow)
            }
        })
    }
}

fn method(transmitter: &Board, has_second: bool) -> Result<Method> {
    let (model, has_clock) = (&transmitter.model, transmitter.has_clock()?);
    match transmitter.driver.bursts {
        Bursts::Timed(_) if has_clock && has_second => Err(bad_input!(
            "rx_device is not needed, since this {model} times its bursts by its own receiver; \
             remove it"
        )),
        Bursts::Timed(habits) if has_clock => Ok(Method::Timestamps(habits)),
        Bursts::Streamed { in_flight } if has_second => Ok(Method::SampleCount { in_flight }),
        Bursts::Streamed { in_flight } => Ok(Method::Switching { in_flight }),
        _ => Err(bad_input!(
            "device is a {model}, which has no timestamps, and whose buffering is unknown, so its \
             bursts cannot be placed; use a device with timestamps, such as a USRP, or a HackRF"
        )),
    }
}
