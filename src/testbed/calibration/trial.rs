//! Runs the real link for a while, on a radio that goes back to its beacons afterwards.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use num_complex::Complex32;

use super::beacon::TrialResult;
use crate::blocks::Control;
use crate::flowgraphs::{Node, destination, relay, user};
use crate::lab::sweep::random_transfers;
use crate::link::{Link, MIN_LATENCY, RelayStatus, Transfer};
use crate::radio::{Capabilities, Radio, Receiver, Transmitter};
use crate::units::{Antennas, PerUser, SampleTime, Station, User};

/// More than any trial carries.
const BYTES: u64 = 1 << 32;

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone)]
pub(super) struct SharedRadio {
    receiver: Arc<Mutex<Box<dyn Receiver>>>,
    transmitter: Arc<Mutex<Box<dyn Transmitter>>>,
    capabilities: Capabilities,
}

impl SharedRadio {
    pub(super) fn new(radio: Radio) -> Self {
        Self {
            receiver: Arc::new(Mutex::new(radio.receiver)),
            transmitter: Arc::new(Mutex::new(radio.transmitter)),
            capabilities: radio.capabilities,
        }
    }

    /// The first antenna's samples. A second's are converted all the same, and dropped.
    pub(super) fn receive(&self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        lock(&self.receiver).receive(samples)
    }

    pub(super) fn transmitter(&self) -> MutexGuard<'_, Box<dyn Transmitter>> {
        lock(&self.transmitter)
    }

    /// The late bursts and underflows so far. Both mean that the host was too slow.
    pub(super) fn tx_faults(&self) -> u64 {
        let events = self.transmitter().events();
        events.late_bursts + events.underflows
    }

    /// Runs a node over `span`, and declares the transmitter idle for `silence` samples after it. A
    /// relay also gives its status.
    pub(super) fn try_link(
        &self,
        link: &Arc<Link>,
        station: Station,
        (span, silence): (Range<SampleTime>, i64),
        stop: &Arc<AtomicBool>,
    ) -> Result<(TrialResult, Option<RelayStatus>)> {
        self.transmitter().idle_until(span.start)?;
        let trial_radio = TrialRadio {
            radio: self.clone(),
            silent_until: span.end + silence,
            span,
        };
        let radio = Radio::new(trial_radio.clone(), trial_radio.clone(), self.capabilities);
        let (control, before) = (Control::new(stop.clone()), self.tx_faults());
        let (has_carried, relay) = match station {
            Station::User(id) => {
                let transfers = random_transfers(BYTES, 0, PerUser::from_fn(|_| rand::random()));
                let transfer = if id == User::A {
                    transfers.a
                } else {
                    transfers.b
                };
                let status = run(user::flowgraph(link, id, radio, transfer, control)?);
                // A source receives no bytes, so it is for the destination to say whether they arrive.
                (
                    status.bytes_received > 0 || link.has_destination() && status.packets_sent > 0,
                    None,
                )
            }
            Station::Relay => {
                let status = run(relay::flowgraph(link, radio, rand::random(), control)?);
                (
                    status.bytes_carried() > 0 || link.has_destination(),
                    Some(status),
                )
            }
            Station::Destination => {
                let transfers = PerUser::from_fn(|_| Transfer::dropping(rand::random()));
                let PerUser { a, b } =
                    run(destination::flowgraph(link, radio, transfers, control)?).users;
                (a.packets_decoded.min(b.packets_decoded) > 0, None)
            }
        };
        self.transmitter().idle_until(trial_radio.silent_until)?;
        let result = match self.tx_faults() > before {
            true => TrialResult::Late,
            false if has_carried => TrialResult::OnTime,
            false => TrialResult::NoPackets,
        };
        Ok((result, relay))
    }
}

/// Runs a node to the end of its trial. It always ends in an error, since its stream ends, so that is
/// ignored. A real fault of the radio will recur at the next read.
fn run<S: Clone>(node: Node<S>) -> S {
    let status = node.status();
    drop(node.run());
    status.get()
}

/// Runs a relay on `radio` for so many samples, which transmits, and gives its status.
pub(in crate::testbed) fn try_relay(
    link: &Arc<Link>,
    radio: Radio,
    samples: i64,
    stop: &Arc<AtomicBool>,
) -> Result<Option<RelayStatus>> {
    let radio = SharedRadio::new(radio);
    let Some(now) = radio.receive(&mut Vec::new())? else {
        return Ok(None);
    };
    // An air in lockstep gives the samples after the span only if silence is promised for them.
    Ok(radio
        .try_link(link, Station::Relay, (now..now + samples, samples), stop)?
        .1)
}

/// The shared radio, limited to the time span of one trial.
#[derive(Clone)]
struct TrialRadio {
    radio: SharedRadio,
    span: Range<SampleTime>,
    silent_until: SampleTime,
}

impl Receiver for TrialRadio {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        self.receive_both(samples, &mut Vec::new())
    }

    fn antennas(&self) -> Antennas {
        lock(&self.radio.receiver).antennas()
    }

    fn receive_both(
        &mut self,
        samples: &mut Vec<Complex32>,
        second: &mut Vec<Complex32>,
    ) -> Result<Option<SampleTime>> {
        let mut receiver = lock(&self.radio.receiver);
        let mut time = receiver.receive_both(samples, second)?;
        // The flowgraph was built early, so that building it makes no burst late.
        while let Some(early) = time.filter(|&time| time < self.span.start) {
            self.radio
                .transmitter()
                .idle_until(early + samples.len() as i64 + MIN_LATENCY)?;
            time = receiver.receive_both(samples, second)?;
        }
        Ok(time.filter(|&time| time < self.span.end))
    }
}

impl Transmitter for TrialRadio {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        if start + samples.len() as i64 > self.span.end {
            return Ok(());
        }
        self.radio.transmitter().transmit(start, samples)
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        let time = time.min(self.silent_until);
        self.radio.transmitter().idle_until(time)
    }
}
