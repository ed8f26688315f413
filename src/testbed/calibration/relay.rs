//! The relay's part of the calibration. It polls the other nodes, and decides when each phase ends.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::beacon::{Beacon, Reply, TrialResult};
use super::calibrator::{Calibrator, NodeCalibration};
use super::latency::LatencySearch;
use super::schedule::{BEACON_SLOT, RESPONDERS, slot_of};
use crate::link::MIN_LATENCY;
use crate::units::{Decibels, SampleTime, Snr};

/// The gains have converged after this many consecutive rounds without a change. Chosen by hand.
const STEADY_ROUNDS: u32 = 3;

/// The gains are also fixed after this many rounds with all replies, since under fading they never
/// converge. Chosen by hand.
const MAX_ROUNDS: u32 = 40;

/// An announcement is not acknowledged, so it is sent this many times.
const REPEATS: i64 = 4;

/// Times that a trial is announced before a user that never joins is given up.
const ATTEMPTS: u32 = 5;

/// The most time that a user gets to build its codes.
const MAX_SETUP_TIME: Duration = Duration::from_secs(10);

struct Coordinator {
    node: Calibrator,
    round: u16,
    /// The SNR of each node's reply in the previous round, by its slot.
    heard: [Option<Snr>; 3],
}

/// For each of the link's responders: its reply, if that came, and its level in dBFS.
type Replies = Vec<Option<(Reply, Decibels)>>;

pub(super) fn calibrate_relay(node: Calibrator) -> Result<NodeCalibration> {
    let mut coordinator = Coordinator {
        node,
        round: 0,
        heard: [None; 3],
    };
    let least = coordinator.settle_gains()?;
    let latency = coordinator.find_latency(least)?;
    let last = coordinator.announce(|_| Beacon::Done { latency })?;
    coordinator
        .node
        .transceiver
        .listen_until(last + coordinator.node.schedule.turnaround)?;
    Ok(coordinator.node.finding(latency))
}

impl Coordinator {
    /// Polls until the gains converge. Returns the largest latency that any node's buffers need.
    fn settle_gains(&mut self) -> Result<Duration> {
        let (mut steady, mut rounds, mut progress) = (0, 0, self.node.transceiver.now());
        loop {
            let replies = self.poll(false)?;
            let all: Option<Vec<_>> = replies.iter().copied().collect();
            let each = || all.iter().flatten();
            let level = each().map(|it| it.1.0).reduce(f64::max).map(Decibels);
            let worse = each().map(|it| it.0.snr.0).reduce(f64::min).map(Snr);
            let now = self.node.transceiver.now();
            let rx_moved = self.node.adjust_rx(level, now)?;
            let tx_moved = self.node.adjust_tx(worse)?;
            if tx_moved || all.is_some() {
                progress = now;
            }
            self.check_timeout(progress, &replies)?;
            if all.is_none() {
                continue;
            }
            let is_steady = each().all(|it| it.0.is_steady) && !rx_moved && !tx_moved;
            (steady, rounds) = (if is_steady { steady + 1 } else { 0 }, rounds + 1);
            if steady == STEADY_ROUNDS || rounds == MAX_ROUNDS {
                let latencies = each().map(|it| it.0.least_latency);
                return Ok(latencies.fold(self.node.least_latency, Duration::max));
            }
        }
    }

    fn find_latency(&mut self, least: Duration) -> Result<Duration> {
        let testbed = &self.node.testbed;
        let of_link = MIN_LATENCY as f64 / testbed.link.tuning().sample_rate.0;
        let least = least.max(Duration::from_secs_f64(of_link));
        let mut search = LatencySearch::new(least, testbed.timing.latency);
        while let Some(latency) = search.next() {
            let verdict = self.try_latency(latency)?;
            (self.node.log)(format!(
                "latency {latency:?}: {}",
                match verdict {
                    TrialResult::OnTime => "in time",
                    TrialResult::NoPackets => "no packets",
                    TrialResult::Late => "late",
                }
            ));
            ensure!(
                verdict != TrialResult::NoPackets || search.least().is_some(),
                "the nodes hear each other, but no packet gets through; give all the same [link] \
                 table, allow more gain, or choose a lower rate"
            );
            search.update(latency, verdict == TrialResult::OnTime);
        }
        let least = search.least();
        least.context("bursts are late at any latency, so a host is too slow; lower sample_rate")
    }

    /// Runs one trial, and returns the worst of all nodes' results.
    fn try_latency(&mut self, latency: Duration) -> Result<TrialResult> {
        let began = Instant::now();
        let mut link = self.node.testbed.link_with(latency)?;
        if let Some(link) = Arc::get_mut(&mut link) {
            // Users who send to a destination are never aligned.
            link.measures_wander = !link.has_destination();
        }
        let (turnaround, rate) = (self.node.schedule.turnaround, link.tuning().sample_rate);
        // The users build the link after the announcement, perhaps on slower hosts.
        let notice = 2 * turnaround
            + link
                .tuning()
                .samples((3 * began.elapsed()).min(MAX_SETUP_TIME));
        for _ in 0..ATTEMPTS {
            // Samples have piled up while the link was built.
            self.node
                .transceiver
                .listen_until(self.node.transceiver.now() + turnaround)?;
            let number = self.round;
            let last = self.announce(|to_last| Beacon::Trial {
                number,
                latency,
                after: Duration::from_secs_f64((to_last + notice) as f64 / rate.0),
            })?;
            let own = self.node.try_link(&link, latency, last + notice)?;
            self.node
                .transceiver
                .listen_until(self.node.transceiver.now() + turnaround)?;
            let verdicts = self.collect()?.into_iter().map(|reply| {
                let trial = reply.trial.filter(|&(tried, _)| tried == number);
                trial.map(|(_, verdict)| verdict)
            });
            if let Some(verdicts) = verdicts.collect::<Option<Vec<_>>>() {
                return Ok(verdicts.into_iter().fold(own, Ord::max));
            }
        }
        Err(self.node.no_answer_error("the other nodes to a trial"))
    }

    /// Polls until each node has replied.
    fn collect(&mut self) -> Result<Vec<Reply>> {
        let (mut replies, began) = (
            vec![None; self.node.schedule.responders],
            self.node.transceiver.now(),
        );
        loop {
            for (known, new) in replies.iter_mut().zip(self.poll(true)?) {
                *known = new.or(*known);
            }
            if let Some(all) = replies.iter().map(|it| Some(it.as_ref()?.0)).collect() {
                return Ok(all);
            }
            self.check_timeout(began, &replies)?;
        }
    }

    /// Runs one round.
    fn poll(&mut self, is_fixed: bool) -> Result<Replies> {
        let (transceiver, schedule) = (&mut self.node.transceiver, self.node.schedule);
        self.round = self.round.wrapping_add(1);
        let start = transceiver.now() + schedule.turnaround;
        let poll = Beacon::Poll {
            round: self.round,
            heard: std::mem::take(&mut self.heard),
            is_fixed,
        };
        transceiver.send(&[(start, poll)], schedule.turnaround)?;
        // A full-duplex radio receives its own poll, which must not count towards the measured
        // level.
        transceiver.take_levels(start + BEACON_SLOT);
        let mut replies = vec![None; schedule.responders];
        for heard in transceiver.listen_until(start + schedule.replies())? {
            let slot = slot_of(heard.sender);
            if let (Beacon::Reply(reply), Some(place)) = (heard.beacon, replies.get_mut(slot))
                && reply.round == self.round
            {
                (*place, self.heard[slot]) = (Some((reply, heard.level)), Some(heard.snr));
            }
        }
        Ok(replies)
    }

    /// Sends an announcement [`REPEATS`] times, and returns the time of the last copy. `beacon`
    /// builds each copy from its distance to the last, in samples.
    fn announce(&mut self, beacon: impl Fn(i64) -> Beacon) -> Result<SampleTime> {
        let (transceiver, turnaround) = (&mut self.node.transceiver, self.node.schedule.turnaround);
        let last = transceiver.now() + turnaround + (REPEATS - 1) * BEACON_SLOT;
        let early = (0..REPEATS).rev().map(|count| count * BEACON_SLOT);
        let beacons: Vec<_> = early.map(|early| (last - early, beacon(early))).collect();
        transceiver.send(&beacons, turnaround)?;
        Ok(last)
    }

    fn check_timeout(&self, progress: SampleTime, replies: &Replies) -> Result<()> {
        if !self.node.has_timed_out(progress, 0) {
            return Ok(());
        }
        let silent = RESPONDERS
            .iter()
            .zip(replies)
            .filter(|(_, reply)| reply.is_none());
        let silent: Vec<_> = silent.map(|(station, _)| station.to_string()).collect();
        Err(self.node.no_answer_error(&silent.join(" and ")))
    }
}
