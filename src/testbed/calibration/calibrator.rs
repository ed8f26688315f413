//! What all nodes do alike: set their gains, and take part in a trial.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::{Result, anyhow};
use serde::Serialize;

use super::beacon::TrialResult;
use super::gain::{RampRate, TxPowerControl, rx_step};
use super::latency::with_margin;
use super::schedule::Schedule;
use super::transceiver::Transceiver;
use crate::error::bad_input;
use crate::link::{AntennaStatus, Link, Timing};
use crate::radio::air::AirGains;
use crate::radio::device::{Gain, GainControl};
use crate::testbed::config::{NodeName, Testbed};
use crate::units::{Decibels, Degrees, SampleTime, Snr};

/// What a node aims at, and the gains that it must not pass.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) snr: Snr,
    pub(crate) tx_gain: Decibels,
    pub(crate) rx_gain: Option<Decibels>,
}

/// What a node has found.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct NodeCalibration {
    pub(crate) node: NodeName,
    pub(crate) rx_gain: Gain,
    pub(crate) tx_gain: Gain,
    /// The SNR at the far end: at the relay for any other node, and at the weakest of those for the
    /// relay.
    pub(crate) snr_db: Snr,
    /// The lowest latency at which no node was late.
    #[serde(skip)]
    pub(crate) least_latency: Duration,
    /// The same with a safety margin.
    #[serde(skip)]
    pub(crate) latency: Duration,
    /// At the relay: the phase wander between the users in 50 ms, as the rms over the trials.
    #[serde(skip)]
    pub(crate) wander: Option<Degrees>,
    /// At a relay with two antennas: what the last trial has measured of them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) antennas: Option<AntennaStatus>,
}

/// One direction's gain.
struct AdjustableGain {
    control: Box<dyn GainControl>,
    range: RangeInclusive<Decibels>,
    gain: Decibels,
    setting: Gain,
}

impl AdjustableGain {
    /// Starts at the minimum gain.
    fn new(control: Box<dyn GainControl>, name: String, ceiling: Option<Decibels>) -> Result<Self> {
        let (least, most) = control.range()?.into_inner();
        let least = Decibels(least.0.ceil());
        let most = Decibels(ceiling.map_or(most.0, |it| it.0.min(most.0)).floor());
        if most < least {
            return Err(bad_input!(
                "the ceiling for {name} is {most} dB, but its radio takes at least {least} dB"
            ));
        }
        Ok(Self {
            setting: control.set(least)?,
            control,
            range: least..=most,
            gain: least,
        })
    }

    /// Sets the gain, limited to its range. Returns whether it changed.
    fn set(&mut self, gain: Decibels) -> Result<bool> {
        let gain = Decibels(gain.0.clamp(self.range.start().0, self.range.end().0));
        let is_new = gain != self.gain;
        if is_new {
            (self.setting, self.gain) = (self.control.set(gain)?, gain);
        }
        Ok(is_new)
    }
}

pub(super) struct Calibrator {
    pub(super) testbed: Arc<Testbed>,
    pub(super) transceiver: Transceiver,
    pub(super) schedule: Schedule,
    /// The latency that its radio's buffers need.
    pub(super) least_latency: Duration,
    /// The last SNR that the far end reported.
    pub(super) snr: Option<Snr>,
    pub(super) log: fn(String),
    node: NodeName,
    rx: AdjustableGain,
    tx: AdjustableGain,
    power_control: TxPowerControl,
    /// What each trial that was in time has measured.
    wanders: Vec<Degrees>,
    antennas: Option<AntennaStatus>,
}

impl Calibrator {
    /// Opens the node's devices, and returns a function that starts their streams.
    pub(super) fn open(
        testbed: &Arc<Testbed>,
        node: NodeName,
        limits: Limits,
        interrupt: &AtomicBool,
        log: fn(String),
    ) -> Result<impl FnOnce(&Arc<AtomicBool>) -> Result<Self> + use<>> {
        let mut devices = testbed.open_devices(node, interrupt, drop)?;
        let air_gains = AirGains::new(None, None)?;
        let (least_latency, [rx, tx]) = match &mut devices {
            Some(devices) => (devices.allow_any_latency()?, devices.gain_controls()),
            // No burst is ever late on an air in lockstep, so the search needs a floor.
            None => (Timing::default().latency, air_gains.controls()),
        };
        let tx = AdjustableGain::new(tx, format!("{node}.tx_gain"), Some(limits.tx_gain))?;
        let rx = AdjustableGain::new(rx, format!("{node}.rx_gain"), limits.rx_gain)?;
        let ramp_rate = if node == NodeName::Relay {
            RampRate::RELAY
        } else {
            RampRate::USER
        };
        let testbed = testbed.clone();
        Ok(move |stop: &Arc<AtomicBool>| {
            let radio = match devices {
                Some(devices) => devices.start(stop)?,
                None => air_gains.apply_to(testbed.attach_without_gains(node, stop, log)?),
            };
            let schedule = Schedule::new(
                testbed.timing,
                testbed.link.tuning(),
                testbed.link.has_destination(),
            );
            let mut transceiver =
                Transceiver::new(radio, node.station(), schedule.turnaround / 2, stop.clone());
            // A radio's clock need not start at zero, and only a read tells its time.
            transceiver.listen()?;
            Ok(Self {
                transceiver,
                schedule,
                testbed,
                least_latency,
                snr: None,
                log,
                node,
                power_control: TxPowerControl::new(tx.gain, *tx.range.end(), limits.snr, ramp_rate),
                rx,
                tx,
                wanders: Vec::new(),
                antennas: None,
            })
        })
    }

    /// Adjusts the receive gain from the measured levels, and restarts the measurement at `next`.
    /// `level` is that of the strongest beacon, if all expected ones came. Returns whether the gain
    /// changed.
    pub(super) fn adjust_rx(&mut self, level: Option<Decibels>, next: SampleTime) -> Result<bool> {
        let Some(levels) = self.transceiver.take_levels(next) else {
            return Ok(false);
        };
        let strongest = level.map_or(levels.peak, |it| Decibels(it.0.max(levels.steady.0)));
        let step = rx_step(strongest, levels.noise);
        self.rx.set(Decibels(self.rx.gain.0 + step.0))
    }

    /// Adjusts the transmit gain from the SNR reported for its last beacon. Returns whether it
    /// changed.
    pub(super) fn adjust_tx(&mut self, heard: Option<Snr>) -> Result<bool> {
        self.snr = heard.or(self.snr);
        self.power_control.update(heard);
        let has_changed = self.tx.set(self.power_control.gain)?;
        if has_changed {
            let heard = heard.map_or("not heard".into(), |snr| format!("heard at {snr:.1} dB"));
            (self.log)(format!(
                "{}: {heard}; tx_gain {} dB",
                self.node, self.tx.gain
            ));
        }
        Ok(has_changed)
    }

    pub(super) fn try_link(
        &mut self,
        link: &Arc<Link>,
        latency: Duration,
        begins: SampleTime,
    ) -> Result<TrialResult> {
        let (transceiver, ends) = (&mut self.transceiver, begins + self.schedule.trial(latency));
        let times = (begins..ends, self.schedule.turnaround);
        let (verdict, relay) =
            transceiver
                .radio
                .try_link(link, self.node.station(), times, &transceiver.stop)?;
        transceiver.listen_until(ends)?;
        if let Some(relay) = relay.filter(|_| verdict == TrialResult::OnTime) {
            self.wanders.extend(relay.alignment.wander_degrees);
            self.antennas = relay.reception.antennas;
        }
        Ok(verdict)
    }

    /// Whether the config's `patience`, plus this many rounds, has passed since `progress`.
    pub(super) fn has_timed_out(&self, progress: SampleTime, rounds: i64) -> bool {
        let patience = self.testbed.link.tuning().samples(self.testbed.patience());
        self.transceiver.now() - progress > patience + rounds * self.schedule.round()
    }

    /// The error for a node that gets no answer.
    pub(super) fn no_answer_error(&self, by: &str) -> anyhow::Error {
        let cure = match self.transceiver.radio.tx_faults() {
            0 => "check the cables and that every node calibrates, or allow more gain".into(),
            late => format!("{late} of its beacons were late, so raise timing.latency"),
        };
        anyhow!(
            "no answer from {by}, with tx_gain at {} dB; {cure}",
            self.tx.gain
        )
    }

    pub(super) fn finding(self, least_latency: Duration) -> NodeCalibration {
        let (count, squares) = (
            self.wanders.len(),
            self.wanders.iter().map(|it| it.0 * it.0),
        );
        NodeCalibration {
            wander: (count > 0).then(|| Degrees((squares.sum::<f64>() / count as f64).sqrt())),
            antennas: self.antennas,
            node: self.node,
            rx_gain: self.rx.setting,
            tx_gain: self.tx.setting,
            snr_db: self.snr.unwrap_or_default(),
            least_latency,
            latency: with_margin(least_latency),
        }
    }
}
