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
use super::bursts::{continuous, half_duplex, timed, timed_buffers};
use super::bus::{self, BusOutcome};
use super::device::board::Board;
use super::device::clocks;
use super::device::rf_chain::RfChain;
use super::device::timebase::Timebase;
use super::device::two_channels;
use super::drivers::{Bursts, TimedQuirks};
use super::stream::rx::RxStreamer;
use super::stream::tx::TxStreamer;
use crate::error::bad_input;
use crate::radio::device::{DeviceSettings, GainControl};
use crate::radio::{Radio, RadioEvents};
use crate::units::{Antennas, Decibels, SampleTime, Tuning};

/// The least timing jitter allowed for in a switch between receive and transmit. Chosen by hand:
/// libhackrf 2022.09 and later may switch in 1 to 5 ms.
const SWITCHING_JITTER: Duration = Duration::from_millis(5);

/// How a node's devices time a burst, with the parameters that the method needs.
#[derive(Clone, Copy)]
enum Method {
    Timestamps(TimedQuirks),
    TimedBuffers { max_lead: i64 },
    SampleCount { in_flight: i64 },
    Switching { in_flight: i64 },
}

/// The kind of [`Method`], which decides the roles that a node can fill.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BurstTiming {
    /// By the device's own clock.
    Timestamps,
    /// By counting the samples of a stream that never pauses, while a second device receives.
    SampleCount,
    /// Roughly, by switching one half-duplex device from receive to transmit.
    Switching,
}

/// Devices that are set up, and neither receive nor transmit yet.
pub(crate) struct NodeDevices {
    rx: RfChain,
    tx: RfChain,
    method: Method,
    switching: Switching,
    clock_warnings: Vec<String>,
}

impl NodeDevices {
    pub(crate) fn open(
        settings: &DeviceSettings,
        antennas: Antennas,
        link: Tuning,
    ) -> Result<Self> {
        let first = match antennas {
            Antennas::One => Board::open("device", &settings.device)?,
            Antennas::Two => two_channels::open(settings, link)?,
        };
        let second = settings.rx_device.as_ref();
        let second = second.map(|it| Board::open("rx_device", it)).transpose()?;
        let mut clock_warnings = Vec::new();
        if let Some(source) = &settings.clock_source {
            for board in [&first].into_iter().chain(&second) {
                clock_warnings.extend(clocks::set_clock_source(board, source)?);
            }
        }
        let receiver = second.as_ref().unwrap_or(&first);
        let mut receiving = settings.clone();
        // Another kind of device has rates of its own.
        if receiver.driver.module != first.driver.module {
            (receiving.device_rate, receiving.tune_offset) = (None, None);
        }
        // A lone HackRF starts by receiving, with whichever settings were made last.
        let configure = match antennas {
            Antennas::One => RfChain::configure,
            Antennas::Two => two_channels::configure,
        };
        let tx = configure(&first, Direction::Tx, settings, link)?;
        let rx = configure(receiver, Direction::Rx, &receiving, link)?;
        let method = method(&first, second.is_some())?;
        if let Some(source) = &settings.time_source {
            clock_warnings.extend(clocks::set_time_source(receiver, source)?);
        }
        Ok(Self {
            rx,
            tx,
            method,
            switching: Switching::default(),
            clock_warnings,
        })
    }

    pub(crate) fn placement(&self) -> BurstTiming {
        match self.method {
            Method::Timestamps(_) | Method::TimedBuffers { .. } => BurstTiming::Timestamps,
            Method::SampleCount { .. } => BurstTiming::SampleCount,
            Method::Switching { .. } => BurstTiming::Switching,
        }
    }

    /// The device's name, or the pair's.
    pub(crate) fn model(&self) -> String {
        let (tx, rx) = (&self.tx.board.model, &self.rx.board.model);
        match self.placement() {
            BurstTiming::SampleCount => format!("{tx} with its receiving {rx}"),
            _ => tx.clone(),
        }
    }

    /// The receive and the transmit gain control. Both also work while the streams run.
    pub(crate) fn gain_controls(&self) -> [Box<dyn GainControl>; 2] {
        let rx: Box<dyn GainControl> = match &self.rx.second {
            Some(second) => Box::new([self.rx.gains.clone(), second.gains.clone()]),
            None => Box::new(self.rx.gains.clone()),
        };
        [rx, Box::new(self.tx.gains.clone())]
    }

    /// What was read back, in a line for each direction.
    pub(crate) fn settings(&self) -> Vec<String> {
        let mut lines = vec![format!("receives: {}", self.rx.summary)];
        lines.extend((self.rx.second.iter()).map(|it| {
            format!(
                "receives with its second antenna, on channel {}: {}",
                it.channel, it.summary
            )
        }));
        lines.push(format!("transmits: {}", self.tx.summary));
        lines
    }

    /// Settings that work, but may not be what was meant.
    pub(crate) fn warnings(&self) -> BTreeSet<String> {
        let both = self.rx.warnings.iter().chain(&self.tx.warnings);
        both.chain(&self.clock_warnings).cloned().collect()
    }

    /// The margins that the devices' buffering alone needs, without switching or processing time.
    pub(crate) fn min_margins(&self) -> Result<Margins> {
        let read = RxStreamer::buffer_duration(&self.rx)?;
        let buffers = |count: i64| -> Result<Duration> {
            let unused = TxStreamer::open(&self.tx, "", Arc::default())?;
            Ok(self.tx.duration(count as usize * unused.mtu))
        };
        let (latency, slack, switch_gap) = match self.method {
            // An open burst's last buffer is held until its padding cannot overlap the next burst.
            // The receive buffer's length stands in for the transmit buffer's: the two are equal,
            // and opening a transmit stream to ask would switch the transmitter on.
            Method::Timestamps(quirks) if quirks.pads => (read * 3, None, None),
            // One buffer is being received, one is the least lead, and a burst's last may be nearly empty.
            Method::TimedBuffers { .. } => (read * 4, None, None),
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

    /// Measures how long a half-duplex device takes to stop one stream and start the next. Only the
    /// receiver is restarted here, so nothing is transmitted. Later switches update the
    /// measurement.
    pub(crate) fn measure_switching(&mut self) -> Result<Option<Duration>> {
        if self.placement() != BurstTiming::Switching {
            return Ok(None);
        }
        let mut rx_stream = RxStreamer::start(&self.rx)?;
        for _ in 0..switching::KEPT {
            self.switching.measure(|| rx_stream.restart())?;
        }
        Ok(Some(self.switching.time()))
    }

    /// The quantisation noise in dBFS: q^2 / 12 on each of I and Q, for a step q = 1 /
    /// `converter_steps`.
    pub(crate) fn quantisation_noise(&self) -> Decibels {
        Decibels::from_power(self.rx.board.driver.converter_steps.powi(-2) / 6.0)
    }

    /// Receives on every device of every node at once. Returns each device's outcome, with the
    /// index of its node.
    pub(crate) fn listen_together(
        nodes: &[Self],
        span: Duration,
    ) -> Result<Vec<(usize, BusOutcome)>> {
        let mut chains = Vec::new();
        for (node, devices) in nodes.iter().enumerate() {
            chains.push((node, &devices.rx));
            // The transmitting device receives instead, which loads the bus as much.
            if devices.placement() == BurstTiming::SampleCount {
                chains.push((node, &devices.tx));
            }
        }
        let (owners, chains): (Vec<_>, Vec<_>) = chains.into_iter().unzip();
        let deliveries = bus::listen_together(&chains, span)?;
        Ok(owners.into_iter().zip(deliveries).collect())
    }

    /// Receives for `span`, and transmits nothing. `on_raw` gets the device's samples with their
    /// antenna's index, and `on_baseband` the first antenna's after downconversion. Returns the streaming faults, and the host
    /// latency: the greatest age of a sample on arrival.
    pub(crate) fn listen(
        &self,
        span: Duration,
        mut on_raw: impl FnMut(usize, &[Complex32]),
        mut on_baseband: impl FnMut(SampleTime, &[Complex32]),
    ) -> Result<(RadioEvents, Duration)> {
        let mut rx_stream = RxStreamer::start(&self.rx)?;
        let timebase = rx_stream
            .timebase
            .clone()
            .filter(|_| !rx_stream.stamps_only);
        let began = Instant::now();
        let (mut received, mut least, mut most) = (0, i64::MAX, 0);
        let mut converted = Vec::new();
        while received < self.rx.samples(span) {
            let (count, arrived) = (
                rx_stream.read()?.len() as i64,
                self.rx.samples(began.elapsed()),
            );
            if count == 0 {
                continue;
            }
            for (antenna, buffer) in rx_stream.buffers.iter().enumerate() {
                on_raw(antenna, &buffer[..count as usize]);
            }
            received += count;
            // Without a clock, the read that came soonest is taken to have had no delay.
            least = least.min(arrived - rx_stream.index);
            let now = timebase
                .as_ref()
                .map_or(Ok(arrived - least), Timebase::now)?;
            most = most.max(now - (rx_stream.index - count));
            on_baseband(
                rx_stream.convert(count as usize, &mut converted),
                &converted,
            );
        }
        Ok((rx_stream.events, self.rx.duration(most as usize)))
    }

    /// Starts the streams. Once `stop` is raised, nothing more is written to the device.
    pub(crate) fn start(self, margins: Margins, stop: Arc<AtomicBool>) -> Result<Radio> {
        let (tx, lag) = (
            &self.tx,
            self.tx.samples(RxStreamer::buffer_duration(&self.rx)? / 2),
        );
        let arguments = match self.placement() {
            BurstTiming::SampleCount => format!("buffers={}", continuous::QUEUED),
            _ => String::new(),
        };
        let tx_stream = TxStreamer::open(tx, &arguments, stop)?;
        let rx_stream = RxStreamer::start(&self.rx)?;
        Ok(match self.method {
            Method::Timestamps(quirks) => {
                let timebase = rx_stream.timebase.clone();
                let timebase = timebase.context("the device has lost its clock")?;
                timed::start(tx, quirks, &timebase, rx_stream, tx_stream)
            }
            Method::TimedBuffers { max_lead } => {
                timed_buffers::start(tx, max_lead, rx_stream, tx_stream)?
            }
            Method::SampleCount { in_flight } => {
                continuous::start(tx, in_flight, lag, rx_stream, tx_stream)
            }
            Method::Switching { in_flight } => {
                half_duplex::start(tx, in_flight, self.switching, margins, rx_stream, tx_stream)
            }
        })
    }
}

fn method(transmitter: &Board, has_second: bool) -> Result<Method> {
    let (model, has_clock) = (&transmitter.model, transmitter.has_clock()?);
    match transmitter.driver.bursts {
        Bursts::Timed(_) | Bursts::TimedBuffers { .. } if has_clock && has_second => {
            Err(bad_input!(
                "rx_device is not needed, since this {model} times its bursts by its own receiver; \
             remove it"
            ))
        }
        Bursts::Timed(quirks) if has_clock => Ok(Method::Timestamps(quirks)),
        Bursts::TimedBuffers { max_lead } if has_clock => Ok(Method::TimedBuffers { max_lead }),
        Bursts::Streamed { in_flight } if has_second => Ok(Method::SampleCount { in_flight }),
        Bursts::Streamed { in_flight } => Ok(Method::Switching { in_flight }),
        _ => Err(bad_input!(
            "device is a {model}, which has no timestamps, and whose buffering is unknown, so its \
             bursts cannot be placed; {}",
            transmitter
                .driver
                .timing_cure
                .unwrap_or("use a device with timestamps, such as a USRP, or a HackRF")
        )),
    }
}
