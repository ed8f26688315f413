//! What the relay and the users do alike: set their gains, and take part in a trial.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::{Result, anyhow};
use serde::Serialize;

use super::beacon::Verdict;
use super::gain::{Pace, Ramp, rx_step};
use super::latency::with_reserve;
use super::schedule::Schedule;
use super::transceiver::Port;
use crate::error::bad_input;
use crate::link::Link;
use crate::radio::device::{Gain, GainControl};
use crate::testbed::config::{NodeName, Testbed};
use crate::testbed::radios::devices::Opened;
use crate::units::{Decibels, SampleTime, Snr};

/// What a node aims at, and the gains that it must not pass.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) snr: Snr,
    pub(crate) tx_gain: Decibels,
    pub(crate) rx_gain: Option<Decibels>,
}

/// What a node has found.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Finding {
    pub(crate) node: NodeName,
    pub(crate) rx_gain: Gain,
    pub(crate) tx_gain: Gain,
    /// With which it is heard: a user by the relay, and the relay by the user that hears it worse.
    pub(crate) snr_db: Snr,
    /// The least at which no node was late.
    #[serde(skip)]
    pub(crate) least_latency: Duration,
    /// That with a reserve.
    #[serde(skip)]
    pub(crate) latency: Duration,
}

/// One direction's gain.
struct Knob {
    control: Box<dyn GainControl>,
    range: RangeInclusive<Decibels>,
    gain: Decibels,
    setting: Gain,
}

impl Knob {
    /// Starts at the least.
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

    /// Says whether that changed anything.
    fn turn_to(&mut self, gain: Decibels) -> Result<bool> {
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
    pub(super) port: Port,
    pub(super) schedule: Schedule,
    /// What its buffers take.
    pub(super) least_latency: Duration,
    /// With which it was last heard.
    pub(super) snr: Option<Snr>,
    pub(super) log: fn(String),
    node: NodeName,
    rx: Knob,
    tx: Knob,
    ramp: Ramp,
}

impl Calibrator {
    /// Opens the node's devices, and gives what starts their streams.
    pub(super) fn open(
        testbed: &Arc<Testbed>,
        node: NodeName,
        limits: Limits,
        interrupt: &AtomicBool,
        log: fn(String),
    ) -> Result<impl FnOnce(&Arc<AtomicBool>) -> Result<Self> + use<>> {
        let mut devices = Opened::new(testbed, node, interrupt, drop)?;
        let least_latency = devices.allow_any_latency()?;
        let [rx, tx] = devices.gain_controls();
        let tx = Knob::new(tx, format!("{node}.tx_gain"), Some(limits.tx_gain))?;
        let rx = Knob::new(rx, format!("{node}.rx_gain"), limits.rx_gain)?;
        let pace = if node == NodeName::Relay {
            Pace::RELAY
        } else {
            Pace::USER
        };
        let testbed = testbed.clone();
        Ok(move |stop: &Arc<AtomicBool>| {
            Ok(Self {
                port: Port::new(devices.start(stop)?, node.station(), stop.clone()),
                schedule: Schedule::new(testbed.timing, testbed.link.tuning()),
                testbed,
                least_latency,
                snr: None,
                log,
                node,
                ramp: Ramp::new(tx.gain, *tx.range.end(), limits.snr, pace),
                rx,
                tx,
            })
        })
    }

    /// Sets the receiver's gain by what it has heard, and measures again from `next` on. `level` is
    /// that of the strongest beacon, if everyone's came in. Says whether the gain changed.
    pub(super) fn adjust_rx(&mut self, level: Option<Decibels>, next: SampleTime) -> Result<bool> {
        let Some(levels) = self.port.take_levels(next) else {
            return Ok(false);
        };
        let strongest = level.map_or(levels.loudest, |it| Decibels(it.0.max(levels.steady.0)));
        let step = rx_step(strongest, levels.noise);
        self.rx.turn_to(Decibels(self.rx.gain.0 + step.0))
    }

    /// Sets the transmitter's gain by how its last beacon was heard. Says whether it changed.
    pub(super) fn adjust_tx(&mut self, heard: Option<Snr>) -> Result<bool> {
        self.snr = heard.or(self.snr);
        self.ramp.learn(heard);
        let has_changed = self.tx.turn_to(self.ramp.gain)?;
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
    ) -> Result<Verdict> {
        let (port, ends) = (&mut self.port, begins + self.schedule.trial(latency));
        let times = (begins..ends, self.schedule.turn);
        let verdict = port
            .radio
            .try_link(link, self.node.station(), times, &port.stop)?;
        port.listen_until(ends)?;
        Ok(verdict)
    }

    /// Whether it has waited too long since `progress`, with this many rounds to spare.
    pub(super) fn is_tired(&self, progress: SampleTime, rounds: i64) -> bool {
        let patience = self.testbed.link.tuning().samples(self.testbed.patience());
        self.port.now() - progress > patience + rounds * self.schedule.round()
    }

    /// For a node that is not heard.
    pub(super) fn unheard(&self, by: &str) -> anyhow::Error {
        let cure = match self.port.radio.mishaps() {
            0 => "check the cables and that every node calibrates, or allow more gain".into(),
            late => format!("{late} of its beacons were late, so raise timing.latency"),
        };
        anyhow!(
            "no answer from {by}, with tx_gain at {} dB; {cure}",
            self.tx.gain
        )
    }

    pub(super) fn finding(self, least_latency: Duration) -> Finding {
        Finding {
            node: self.node,
            rx_gain: self.rx.setting,
            tx_gain: self.tx.setting,
            snr_db: self.snr.unwrap_or_default(),
            least_latency,
            latency: with_reserve(least_latency),
        }
    }
}
