//! The medium that radios share, and its time.
//!
//! In lockstep, a node hears samples only up to the earliest time at which anyone might still
//! start a burst. So nothing is ever late, and the result does not depend on the speed of any
//! thread.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::ChannelSettings;
use super::antenna::{Antenna, BLOCK, Sent};
use super::scene::Scene;
use crate::channel::TrueTime;
use crate::units::{Antennas, Hertz, Ppm, Station, Tuning};

/// How long a receiver waits for the others before it lets its caller look around.
const WAIT: Duration = Duration::from_millis(100);

/// How often a receiver looks at the wall clock, when that sets the pace.
const TICK: Duration = Duration::from_millis(2);

/// Nodes stay silent for this long at first, so that they have something to hear and act on.
const OPENING_SILENCE: f64 = 2.0 * BLOCK as f64;

/// What moves the air's time on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Pace {
    /// Time waits for the slowest node, so nothing is ever late.
    #[default]
    Lockstep,
    /// Time follows the wall clock, and a slow node's bursts are late.
    Paced,
}

impl fmt::Display for Pace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Lockstep => "lockstep",
            Self::Paced => "paced",
        })
    }
}

/// A radio that asks for a place on the air.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Newcomer {
    pub(super) station: Station,
    /// Its own crystal's error, in place of the one that the channel's settings give its station.
    pub(super) crystal: Option<Ppm>,
    /// A model of a device, which cannot be late as a host can. Even a paced air waits for it.
    pub(super) is_device: bool,
    /// Only the relay may have two.
    pub(super) antennas: Antennas,
}

impl Newcomer {
    pub(super) fn host(station: Station) -> Self {
        Self {
            station,
            crystal: None,
            is_device: false,
            antennas: Antennas::One,
        }
    }
}

struct Node {
    newcomer: Newcomer,
    /// The node starts no further burst before this.
    idle_until: f64,
    /// Bursts that its antenna has yet to take; `None` once it has stopped listening.
    inbox: Option<Vec<Sent>>,
}

struct State {
    scene: Scene,
    pace: Pace,
    sample_rate: Hertz,
    nodes: BTreeMap<u64, Node>,
    arrivals: u64,
    /// The wall clock's time and the air's, when a node last came or went.
    anchor: (Instant, f64),
    /// From the first sample that anyone sent to the last.
    busy: Option<(f64, f64)>,
}

impl State {
    /// While someone is missing, even lockstep keeps to the wall clock. The others' patience
    /// would otherwise run out before a person could start the next node.
    fn keeps_to_wall_clock(&self) -> bool {
        let present = |station| self.nodes.values().any(|n| n.newcomer.station == station);
        self.pace == Pace::Paced || !self.scene.stations().all(present)
    }

    /// No burst can start before this any more.
    fn now(&self) -> f64 {
        let (then, time) = self.anchor;
        let limit = match self.keeps_to_wall_clock() {
            true => time + then.elapsed().as_secs_f64() * self.sample_rate.0,
            false => f64::INFINITY,
        };
        let awaited = |node: &&Node| self.pace == Pace::Lockstep || node.newcomer.is_device;
        let promises = self.nodes.values().filter(awaited).map(|n| n.idle_until);
        promises.fold(limit, f64::min)
    }

    fn drop_anchor(&mut self) -> f64 {
        self.anchor = (Instant::now(), self.now());
        self.anchor.1
    }
}

/// The place that a newcomer has been given.
pub(super) struct Admission {
    pub(super) node: u64,
    pub(super) station: Station,
    pub(super) antenna: Antenna,
}

/// What a receiver may listen to next.
pub(super) struct Delivery {
    pub(super) bursts: Vec<Sent>,
    /// Every burst that reaches a receiver before this is known.
    pub(super) horizon: TrueTime,
    /// A receiver that has fallen behind this has lost samples.
    pub(super) oldest: TrueTime,
}

/// The medium that the radios of a loopback run, or the nodes of `pnc air`, share.
pub(crate) struct Air {
    state: Mutex<State>,
    advanced: Condvar,
}

impl Air {
    /// Samples from the first that anyone sent to the last.
    pub(crate) fn busy_samples(&self) -> f64 {
        self.lock().busy.map_or(0.0, |(first, last)| last - first)
    }

    pub(super) fn empty(
        settings: &ChannelSettings,
        tuning: Tuning,
        seed: u64,
        pace: Pace,
    ) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            state: Mutex::new(State {
                scene: Scene::draw(settings, tuning, seed)?,
                pace,
                sample_rate: tuning.sample_rate,
                nodes: BTreeMap::new(),
                arrivals: 0,
                anchor: (Instant::now(), 0.0),
                busy: None,
            }),
            advanced: Condvar::new(),
        }))
    }

    /// Gives every station a place at time zero, and the relay so many antennas.
    pub(super) fn admit_all(&self, of_relay: Antennas) -> Vec<Admission> {
        let mut state = self.lock();
        let stations: Vec<_> = state.scene.stations().collect();
        let admit = |station| {
            let antennas = if station == Station::Relay {
                of_relay
            } else {
                Antennas::One
            };
            Self::admit_at(
                &mut state,
                Newcomer {
                    antennas,
                    ..Newcomer::host(station)
                },
                0.0,
            )
        };
        stations.into_iter().map(admit).collect()
    }

    /// Gives a radio a place. It holds time back until it promises silence or is detached.
    pub(super) fn admit(&self, newcomer: Newcomer) -> Result<Admission> {
        let mut state = self.lock();
        let station = newcomer.station;
        ensure!(
            state.scene.stations().any(|known| known == station),
            "this air has no place for {station}; give both the same config"
        );
        ensure!(
            station == Station::Relay || newcomer.antennas == Antennas::One,
            "only the relay has a second antenna on this air, and not {station}"
        );
        // A station may have two devices, one for each direction.
        let rival = |node: &Node| {
            node.newcomer.station == station && !(node.newcomer.is_device && newcomer.is_device)
        };
        ensure!(
            !state.nodes.values().any(rival),
            "{station} is already on this air"
        );
        let now = state.drop_anchor();
        Ok(Self::admit_at(&mut state, newcomer, now))
    }

    fn admit_at(state: &mut State, newcomer: Newcomer, now: f64) -> Admission {
        let station = newcomer.station;
        let antenna =
            state
                .scene
                .antenna(station, newcomer.crystal, newcomer.antennas, TrueTime(now));
        state.arrivals += 1;
        let node = Node {
            newcomer,
            idle_until: now + OPENING_SILENCE,
            inbox: Some(Vec::new()),
        };
        state.nodes.insert(state.arrivals, node);
        Admission {
            node: state.arrivals,
            station,
            antenna,
        }
    }

    /// Makes a node's station count as missing again.
    pub(super) fn detach(&self, node: u64) {
        let mut state = self.lock();
        state.drop_anchor();
        state.nodes.remove(&node);
        self.advanced.notify_all();
    }

    pub(super) fn stop_listening(&self, node: u64) {
        if let Some(node) = self.lock().nodes.get_mut(&node) {
            node.inbox = None;
        }
    }

    /// Waits a little for the horizon to reach `wanted`. Gives `None` to a detached node.
    pub(super) fn collect(&self, node: u64, wanted: TrueTime) -> Option<Delivery> {
        let horizon = |state: &State| state.now() - state.scene.lookahead.0;
        let began = Instant::now();
        let mut state = self.lock();
        while horizon(&state) < wanted.0 && began.elapsed() < WAIT {
            let nap = if state.keeps_to_wall_clock() {
                TICK
            } else {
                WAIT
            };
            let woken = self.advanced.wait_timeout(state, nap);
            state = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        let horizon = horizon(&state);
        let backlog = match state.pace {
            // One second, which is more than a USRP's or a HackRF's driver holds.
            Pace::Paced => state.sample_rate.0,
            Pace::Lockstep => f64::INFINITY,
        };
        Some(Delivery {
            bursts: state.nodes.get_mut(&node)?.inbox.replace(Vec::new())?,
            horizon: TrueTime(horizon),
            oldest: TrueTime(horizon - backlog),
        })
    }

    /// Puts a burst on the air, unless its time has passed or was promised to stay silent.
    pub(super) fn send(&self, node: u64, sent: Sent) -> bool {
        let (first, last) = (sent.span().start.0, sent.span().end.0);
        let mut state = self.lock();
        let in_time = |node: &Node| first >= node.idle_until.max(state.now());
        if !state.nodes.get(&node).is_some_and(in_time) {
            return false;
        }
        for inbox in state.nodes.values_mut().filter_map(|n| n.inbox.as_mut()) {
            inbox.push(sent.clone());
        }
        let (earliest, latest) = state.busy.unwrap_or((first, last));
        state.busy = Some((earliest.min(first), latest.max(last)));
        drop(state);
        self.promise(node, TrueTime(last));
        true
    }

    pub(super) fn promise(&self, node: u64, idle_until: TrueTime) {
        let mut state = self.lock();
        let before = state.now();
        if let Some(node) = state.nodes.get_mut(&node) {
            node.idle_until = node.idle_until.max(idle_until.0);
        }
        let advanced = state.now() > before;
        drop(state);
        if advanced {
            self.advanced.notify_all();
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;

    use super::*;
    use crate::channel::Multipath;
    use crate::radio::{Radio, Receiver, Transmitter};
    use crate::units::{Snr, User};

    #[test]
    fn a_fade_weakens_what_arrives_from_its_time_on() {
        let settings = ChannelSettings {
            snr: Snr(60.0),
            multipath: Multipath::None,
            fade: "20@0.03".parse().ok(),
            ..ChannelSettings::default()
        };
        let (_air, mut radios) = Air::new(
            &settings,
            Tuning::default(),
            1,
            crate::units::Antennas::One,
            None,
        )
        .unwrap();
        let (_, mut relay) = radios.pop().unwrap();
        let (
            _,
            Radio {
                mut receiver,
                transmitter,
                ..
            },
        ) = radios.remove(0);
        drop(transmitter);
        drop(radios);
        let (mut heard, mut samples) = (Vec::new(), Vec::new());
        let first = relay.receiver.receive(&mut samples).unwrap().unwrap();
        let burst = [0.2, 0.2, -0.2, -0.2].map(Complex32::from).repeat(15_000);
        relay.transmitter.transmit(first + 5000, &burst).unwrap();
        drop(relay);
        while heard.len() < 60_000 {
            receiver.receive(&mut samples).unwrap();
            heard.extend(&samples);
        }
        let power = |from: usize| -> f32 {
            let windows = heard[from..from + 9000].windows(3);
            windows
                .map(|x: &[Complex32]| (x[2] - x[0]).norm_sqr())
                .sum()
        };
        assert!((power(20_000) / power(32_000) - 100.0).abs() < 2.0);
    }

    #[test]
    fn a_paced_air_does_not_wait_and_refuses_a_burst_whose_time_has_passed() {
        let air = Air::empty(
            &ChannelSettings::default(),
            Tuning::default(),
            1,
            Pace::Paced,
        )
        .unwrap();
        let newcomer = Newcomer::host(Station::User(User::A));
        let (mut receiver, mut transmitter) = air.attach(newcomer).unwrap();
        let first = receiver.clock();
        while receiver.clock() < first + 10_000 {
            receiver.receive(&mut Vec::new()).unwrap();
        }
        assert!(
            transmitter
                .transmit(first + 9000, &[Complex32::ONE])
                .is_err()
        );
        assert!(
            transmitter
                .transmit(first + (1 << 40), &[Complex32::ONE])
                .is_ok()
        );
    }
}
