//! The relay's part of the calibration. It polls the users, and decides when each phase ends.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::beacon::{Beacon, Reply, TrialResult};
use super::calibrator::{Calibrator, NodeCalibration};
use super::latency::LatencySearch;
use super::schedule::BEACON_SLOT;
use super::transceiver::ReceivedBeacon;
use crate::link::MIN_LATENCY;
use crate::units::{Decibels, PerUser, SampleTime, Snr, Station, User};

/// The gains have converged after this many consecutive rounds without a change. Chosen by hand.
const STEADY_ROUNDS: u32 = 3;

/// The gains are also fixed after this many rounds with both replies, since under fading they never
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
    /// The SNR of each user's reply in the previous round.
    heard: PerUser<Option<Snr>>,
}

type Replies = PerUser<Option<(Reply, Decibels)>>;

pub(super) fn calibrate_relay(node: Calibrator) -> Result<NodeCalibration> {
    let mut coordinator = Coordinator {
        node,
        round: 0,
        heard: PerUser::default(),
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
            let both = replies.a.zip(replies.b);
            let level = both.map(|(a, b)| Decibels(a.1.0.max(b.1.0)));
            let worse = both.map(|(a, b)| Snr(a.0.snr.0.min(b.0.snr.0)));
            let now = self.node.transceiver.now();
            let rx_moved = self.node.adjust_rx(level, now)?;
            let tx_moved = self.node.adjust_tx(worse)?;
            if tx_moved || both.is_some() {
                progress = now;
            }
            self.check_timeout(progress, &replies)?;
            let Some(((a, _), (b, _))) = both else {
                continue;
            };
            let is_steady = a.is_steady && b.is_steady && !rx_moved && !tx_moved;
            (steady, rounds) = (if is_steady { steady + 1 } else { 0 }, rounds + 1);
            if steady == STEADY_ROUNDS || rounds == MAX_ROUNDS {
                return Ok(self
                    .node
                    .least_latency
                    .max(a.least_latency)
                    .max(b.least_latency));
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

    /// Runs one trial, and returns the worst of the three nodes' results.
    fn try_latency(&mut self, latency: Duration) -> Result<TrialResult> {
        let began = Instant::now();
        let mut link = self.node.testbed.link_with(latency)?;
        if let Some(link) = Arc::get_mut(&mut link) {
            link.measures_wander = true;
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
            let verdicts = self.collect()?.map(|reply| {
                let trial = reply.trial.filter(|&(tried, _)| tried == number);
                trial.map(|(_, verdict)| verdict)
            });
            if let Some((a, b)) = verdicts.a.zip(verdicts.b) {
                return Ok(own.max(a).max(b));
            }
        }
        Err(self.node.no_answer_error("the users to a trial"))
    }

    /// Polls until each user has replied.
    fn collect(&mut self) -> Result<PerUser<Reply>> {
        let (mut replies, began) = (Replies::default(), self.node.transceiver.now());
        loop {
            let new = self.poll(true)?;
            replies = PerUser::from_fn(|user| new[user].or(replies[user]));
            if let Some(((a, _), (b, _))) = replies.a.zip(replies.b) {
                return Ok(PerUser { a, b });
            }
            self.check_timeout(began, &replies)?;
        }
    }

    /// Runs one round, and returns each reply with its level in dBFS.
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
        let mut replies = Replies::default();
        for heard in transceiver.listen_until(start + schedule.replies())? {
            if let ReceivedBeacon {
                sender: Station::User(user),
                beacon: Beacon::Reply(reply),
                ..
            } = heard
                && reply.round == self.round
            {
                (replies[user], self.heard[user]) = (Some((reply, heard.level)), Some(heard.snr));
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
        let silent = User::BOTH.into_iter().filter(|&it| replies[it].is_none());
        let silent: Vec<_> = silent.map(|user| user.to_string()).collect();
        Err(self.node.no_answer_error(&silent.join(" and ")))
    }
}
