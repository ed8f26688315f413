//! The air inside one process, on sample time.
//!
//! A node hears samples only up to the earliest time at which anyone might still start a burst.
//! So nothing is ever late, and the result does not depend on the speed of any thread.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Result, ensure};
use num_complex::Complex32;

use super::antenna::{Antenna, BLOCK};
use super::{ChannelSettings, scene};
use crate::channel::{Oscillator, Path, TrueTime};
use crate::radio::{Capabilities, Radio, Receiver, Transmitter};
use crate::units::{SampleTime, Station, Tuning};

/// How long a receiver waits for the others before it lets its caller look around.
const WAIT: Duration = Duration::from_millis(100);

/// The most blocks in one read.
const READ_BLOCKS: usize = 16;

/// Nodes stay silent for this long at first, so that they have something to hear and act on.
const OPENING_SILENCE: TrueTime = TrueTime(2.0 * BLOCK as f64);

struct Sent {
    from: Station,
    start: SampleTime,
    samples: Arc<[Complex32]>,
}

struct Node {
    /// The node starts no further burst before this.
    idle_until: TrueTime,
    /// Bursts that its antenna has yet to take; `None` once it has stopped listening.
    inbox: Option<Vec<Sent>>,
}

#[derive(Default)]
struct State {
    nodes: Vec<Node>,
    /// From the first sample that anyone sent to the last.
    busy: Option<(f64, f64)>,
}

impl State {
    fn horizon(&self) -> f64 {
        let promises = self.nodes.iter().map(|node| node.idle_until.0);
        promises.fold(f64::INFINITY, f64::min) - Path::LOOKAHEAD.0
    }
}

/// The medium that the radios of a loopback run share.
#[derive(Default)]
pub(crate) struct Air {
    state: Mutex<State>,
    advanced: Condvar,
}

impl Air {
    /// The air and each station's radio on it. Time stands still until all of them run.
    pub(crate) fn new(
        settings: &ChannelSettings,
        tuning: Tuning,
        seed: u64,
    ) -> (Arc<Self>, Vec<(Station, Radio)>) {
        let air = Arc::new(Self::default());
        let antennas = scene::antennas(settings, tuning, seed).into_iter();
        let radios = antennas.map(|(station, antenna)| (station, air.attach(station, antenna)));
        (air.clone(), radios.collect())
    }

    /// Samples from the first that anyone sent to the last.
    pub(crate) fn busy_samples(&self) -> f64 {
        self.lock().busy.map_or(0.0, |(first, last)| last - first)
    }

    fn attach(self: &Arc<Self>, station: Station, antenna: Antenna) -> Radio {
        let nodes = &mut self.lock().nodes;
        let port = Port {
            air: self.clone(),
            node: nodes.len(),
            station,
        };
        nodes.push(Node {
            idle_until: OPENING_SILENCE,
            inbox: Some(Vec::new()),
        });
        let transmitter = AirTransmitter {
            port: port.clone(),
            oscillator: antenna.oscillator,
        };
        Radio::new(
            AirReceiver { port, antenna },
            transmitter,
            Capabilities::Timed,
        )
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Clone)]
struct Port {
    air: Arc<Air>,
    node: usize,
    station: Station,
}

struct AirReceiver {
    port: Port,
    antenna: Antenna,
}

impl AirReceiver {
    fn can_listen(&self, horizon: f64) -> bool {
        let end = self.antenna.next() + BLOCK as i64;
        self.antenna.oscillator.true_time(end).0 <= horizon
    }
}

impl Receiver for AirReceiver {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        let Port { air, node, station } = &self.port;
        let (mut state, _) = air
            .advanced
            .wait_timeout_while(air.lock(), WAIT, |state| !self.can_listen(state.horizon()))
            .unwrap_or_else(PoisonError::into_inner);
        let horizon = state.horizon();
        let inbox = state.nodes[*node].inbox.replace(Vec::new());
        drop(state);

        for Sent {
            from,
            start,
            samples,
        } in inbox.into_iter().flatten()
        {
            if from == *station {
                self.antenna.deafen(start..start + samples.len() as i64);
            } else {
                self.antenna.hear(from, start, &samples);
            }
        }
        let start = self.antenna.next();
        samples.clear();
        while samples.len() < READ_BLOCKS * BLOCK && self.can_listen(horizon) {
            self.antenna.listen(samples);
        }
        Ok(Some(start))
    }
}

impl Drop for AirReceiver {
    fn drop(&mut self) {
        self.port.air.lock().nodes[self.port.node].inbox = None;
    }
}

struct AirTransmitter {
    port: Port,
    oscillator: Oscillator,
}

impl AirTransmitter {
    fn promise(&self, time: TrueTime) {
        let mut state = self.port.air.lock();
        let before = state.horizon();
        let promised = &mut state.nodes[self.port.node].idle_until;
        promised.0 = promised.0.max(time.0);
        let advanced = state.horizon() > before;
        drop(state);
        if advanced {
            self.port.air.advanced.notify_all();
        }
    }
}

impl Transmitter for AirTransmitter {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        let first = self.oscillator.true_time(start);
        let last = self.oscillator.true_time(start + samples.len() as i64);
        let (from, samples) = (self.port.station, Arc::<[_]>::from(samples));
        let mut state = self.port.air.lock();
        let promised = state.nodes[self.port.node].idle_until;
        ensure!(
            first >= promised,
            "{from} sent a burst into time that it had promised to leave idle"
        );
        for inbox in state
            .nodes
            .iter_mut()
            .filter_map(|node| node.inbox.as_mut())
        {
            inbox.push(Sent {
                from,
                start,
                samples: samples.clone(),
            });
        }
        let (earliest, latest) = state.busy.unwrap_or((first.0, last.0));
        state.busy = Some((earliest.min(first.0), latest.max(last.0)));
        drop(state);
        self.promise(last);
        Ok(())
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        self.promise(self.oscillator.true_time(time));
        Ok(())
    }
}

impl Drop for AirTransmitter {
    fn drop(&mut self) {
        self.promise(TrueTime(f64::INFINITY));
    }
}
