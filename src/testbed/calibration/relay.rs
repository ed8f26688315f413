//! The relay's part: it calls the rounds, and decides.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::beacon::{Beacon, Reply, Verdict};
use super::calibrator::{Calibrator, Finding};
use super::latency::Search;
use super::schedule::BEACON_ROOM;
use super::transceiver::Heard;
use crate::link::MIN_LATENCY;
use crate::units::{Decibels, PerUser, SampleTime, Snr, Station, User};

/// Rounds in a row without any change, after which the gains stand.
const STEADY_ROUNDS: u32 = 3;

/// Or this many in which both users were heard: a fading channel never comes to rest.
const MOST_ROUNDS: u32 = 40;

/// An announcement has no reply, so it goes this many times.
const REPEATS: i64 = 4;

/// Times that a trial is announced before a user that never joins is given up.
const ATTEMPTS: u32 = 5;

/// The most time that a user gets to build its codes.
const MOST_BUILDING: Duration = Duration::from_secs(10);

struct Leader {
    node: Calibrator,
    round: u16,
    /// How the last round's replies came in.
    heard: PerUser<Option<Snr>>,
}

type Replies = PerUser<Option<(Reply, Decibels)>>;

pub(super) fn lead(node: Calibrator) -> Result<Finding> {
    let mut leader = Leader {
        node,
        round: 0,
        heard: PerUser::default(),
    };
    let least = leader.settle_gains()?;
    let latency = leader.find_latency(least)?;
    let last = leader.announce(|_| Beacon::Done { latency })?;
    leader
        .node
        .port
        .listen_until(last + leader.node.schedule.turn)?;
    Ok(leader.node.finding(latency))
}

impl Leader {
    /// Gives the latency that the nodes' buffers take.
    fn settle_gains(&mut self) -> Result<Duration> {
        let (mut steady, mut rounds, mut progress) = (0, 0, self.node.port.now());
        loop {
            let replies = self.call(false)?;
            let both = replies.a.zip(replies.b);
            let level = both.map(|(a, b)| Decibels(a.1.0.max(b.1.0)));
            let worse = both.map(|(a, b)| Snr(a.0.snr.0.min(b.0.snr.0)));
            let now = self.node.port.now();
            let rx_moved = self.node.adjust_rx(level, now)?;
            let tx_moved = self.node.adjust_tx(worse)?;
            if tx_moved || both.is_some() {
                progress = now;
            }
            self.check_patience(progress, &replies)?;
            let Some(((a, _), (b, _))) = both else {
                continue;
            };
            let is_steady = a.is_steady && b.is_steady && !rx_moved && !tx_moved;
            (steady, rounds) = (if is_steady { steady + 1 } else { 0 }, rounds + 1);
            if steady == STEADY_ROUNDS || rounds == MOST_ROUNDS {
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
        let mut search = Search::new(least, testbed.timing.latency);
        while let Some(latency) = search.next() {
            let verdict = self.try_latency(latency)?;
            (self.node.log)(format!(
                "latency {latency:?}: {}",
                match verdict {
                    Verdict::Clean => "in time",
                    Verdict::Idle => "no packets",
                    Verdict::Late => "late",
                }
            ));
            ensure!(
                verdict != Verdict::Idle || search.least().is_some(),
                "the nodes hear each other, but no packet gets through; give all the same [link] \
                 table, allow more gain, or choose a lower rate"
            );
            search.learn(latency, verdict == Verdict::Clean);
        }
        let least = search.least();
        least.context("bursts are late at any latency, so a host is too slow; lower sample_rate")
    }

    /// Gives the worst of the three verdicts.
    fn try_latency(&mut self, latency: Duration) -> Result<Verdict> {
        let began = Instant::now();
        let link = self.node.testbed.link_with(latency)?;
        let (turn, rate) = (self.node.schedule.turn, link.tuning().sample_rate);
        // The users build the link after the announcement, perhaps on slower hosts.
        let notice = 2 * turn
            + link
                .tuning()
                .samples((3 * began.elapsed()).min(MOST_BUILDING));
        for _ in 0..ATTEMPTS {
            // Samples have piled up while the link was built.
            self.node.port.listen_until(self.node.port.now() + turn)?;
            let number = self.round;
            let last = self.announce(|to_last| Beacon::Trial {
                number,
                latency,
                after: Duration::from_secs_f64((to_last + notice) as f64 / rate.0),
            })?;
            let own = self.node.try_link(&link, latency, last + notice)?;
            self.node.port.listen_until(self.node.port.now() + turn)?;
            let verdicts = self.collect()?.map(|reply| {
                let trial = reply.trial.filter(|&(tried, _)| tried == number);
                trial.map(|(_, verdict)| verdict)
            });
            if let Some((a, b)) = verdicts.a.zip(verdicts.b) {
                return Ok(own.max(a).max(b));
            }
        }
        Err(self.node.unheard("the users to a trial"))
    }

    /// Calls until each user has replied.
    fn collect(&mut self) -> Result<PerUser<Reply>> {
        let (mut replies, began) = (Replies::default(), self.node.port.now());
        loop {
            let new = self.call(true)?;
            replies = PerUser::from_fn(|user| new[user].or(replies[user]));
            if let Some(((a, _), (b, _))) = replies.a.zip(replies.b) {
                return Ok(PerUser { a, b });
            }
            self.check_patience(began, &replies)?;
        }
    }

    /// One round. Gives each reply with its level.
    fn call(&mut self, is_fixed: bool) -> Result<Replies> {
        let (port, schedule) = (&mut self.node.port, self.node.schedule);
        self.round = self.round.wrapping_add(1);
        let start = port.now() + schedule.turn;
        let call = Beacon::Call {
            round: self.round,
            heard: std::mem::take(&mut self.heard),
            is_fixed,
        };
        port.send(&[(start, call)], schedule.turn)?;
        // A full-duplex radio hears its own call, which says nothing of the users.
        port.take_levels(start + BEACON_ROOM);
        let mut replies = Replies::default();
        for heard in port.listen_until(start + schedule.replies())? {
            if let Heard {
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

    /// `beacon` is told how many samples before the last one it goes. Gives that last one's time.
    fn announce(&mut self, beacon: impl Fn(i64) -> Beacon) -> Result<SampleTime> {
        let (port, turn) = (&mut self.node.port, self.node.schedule.turn);
        let last = port.now() + turn + (REPEATS - 1) * BEACON_ROOM;
        let early = (0..REPEATS).rev().map(|count| count * BEACON_ROOM);
        let beacons: Vec<_> = early.map(|early| (last - early, beacon(early))).collect();
        port.send(&beacons, turn)?;
        Ok(last)
    }

    fn check_patience(&self, progress: SampleTime, replies: &Replies) -> Result<()> {
        if !self.node.is_tired(progress, 0) {
            return Ok(());
        }
        let silent = User::BOTH.into_iter().filter(|&it| replies[it].is_none());
        let silent: Vec<_> = silent.map(|user| user.to_string()).collect();
        Err(self.node.unheard(&silent.join(" and ")))
    }
}
