//! A user's state machine.
//!
//! A file's burst is made as soon as its grant is received. A burst of interactive traffic is made
//! at the last tick that leaves the latency, so that it takes the newest packets along.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;

use super::arq::Arq;
use super::diagnosis::LastSeen;
use super::failures::Failures;
use super::uplink::{PendingGrant, Sender};
use crate::link::adaptation::Cqi;
use crate::link::arq::{PacketId, Transfer};
use crate::link::config::{Link, TICK};
use crate::link::mac::node::{GaveUp, Incompatibility, Node, Step};
use crate::link::mac::requester::Requester;
use crate::link::mac::timing_advance::MAX_COMMAND_TIMING;
use crate::link::stats::{Accumulator, RoundObserver, UserRound, UserStatus};
use crate::modem::{BandSurvey, Burst, BurstMeasurements};
use crate::phy::{BurstNote, Downlink, HarqReception, Messages, OwnPackets};
use crate::radio::Capabilities;
use crate::units::{CyclesPerSample, SampleTime, Station, User};
use crate::wire::{DownlinkControl, MAX_FORWARDING_AGE, Parsed, UplinkRequest, slots_of};

/// A user answers this many downlinks of a relay with other settings before it gives up, so that
/// the relay can report the mismatch too. Chosen by hand, to get through on a lossy link.
const MISMATCH_ANSWERS: u64 = 16;

/// The most grants that wait for their time: more than the deepest pipeline has in flight.
const MAX_WAITING: usize = 256;

pub(crate) struct Terminal {
    link: Arc<Link>,
    user: User,
    arq: Arq,
    sender: Sender,
    cqi: Cqi,
    requester: Requester,
    /// The rounds that are not over, oldest first, each with its grant if that is still to be
    /// answered.
    open: VecDeque<(UserRound, Option<PendingGrant>)>,
    /// The first tick.
    started: Option<SampleTime>,
    /// The samples from the start of an uplink until the downlink that forwarded it, for the latest.
    transit: i64,
    last_seen: LastSeen,
    /// Downlinks in a row whose settings differ from this node's.
    mismatches: u64,
    /// The relay has announced the end, and the transfer is complete.
    is_released: bool,
    stats: Accumulator<UserRound>,
}

impl Terminal {
    pub(crate) fn new(
        link: Arc<Link>,
        user: User,
        capabilities: Capabilities,
        mut transfer: Transfer,
    ) -> Self {
        if link.phy.far_end.reports_needs() {
            transfer.expect_no_stream();
        }
        Self {
            sender: Sender::new(link.clone(), user, capabilities),
            cqi: Cqi::default(),
            requester: Requester::default(),
            stats: Accumulator::new(link.clone()),
            started: None,
            transit: link.timing.latency,
            link,
            user,
            arq: Arq::new(transfer),
            open: VecDeque::new(),
            last_seen: LastSeen::default(),
            mismatches: 0,
            is_released: false,
        }
    }

    /// The packets of the oldest burst that has been sent since the last call.
    pub(crate) fn take_own(&mut self) -> Option<OwnPackets> {
        self.sender.own.pop_front()
    }

    /// Updates the CFO, the phase and the CQI from a downlink, and begins the round's record.
    fn measure(&mut self, downlink: &Downlink) -> UserRound {
        let relay = &downlink.sender;
        let cfo = CyclesPerSample(-self.sender.track_downlink(relay).0);
        let before = self.last_seen.downlink.replace(relay.arrival);
        let elapsed = relay.arrival - before.unwrap_or(relay.arrival);
        self.stats.measure(relay);
        self.cqi.forget(self.link.tuning().duration(elapsed));
        self.cqi.update(self.link.modes(), relay, &downlink.frames);
        UserRound {
            cfo,
            ..UserRound::of(downlink)
        }
    }

    /// Takes what a downlink forwards, and returns its grant if that is to be answered.
    fn run_round(
        &mut self,
        downlink: Downlink,
        record: &mut UserRound,
    ) -> Result<Option<PendingGrant>> {
        let Downlink {
            sender,
            control,
            feedback,
            harq,
            bodies,
            ..
        } = downlink;
        let control = match control {
            Parsed::OtherVersion(version, _) => {
                return Err(
                    self.give_up(&Incompatibility::Version(version).describe(Station::Relay))
                );
            }
            Parsed::OtherSettings(_) if self.mismatches == MISMATCH_ANSWERS => {
                return Err(self.give_up(&self.diagnose(sender.arrival)));
            }
            Parsed::OtherSettings(mut control) => {
                self.mismatches += 1;
                (control.grant.packets, control.grant.coding) = Default::default();
                control.forwarded.age = 0;
                control
            }
            Parsed::Ours(control) => {
                self.mismatches = 0;
                record.relay_restarted = self.arq.enter(control.tag);
                if record.relay_restarted {
                    self.open.iter_mut().for_each(|(_, grant)| *grant = None);
                }
                self.receive_forwarded(&control, &sender, (&bodies, harq.as_ref()), record)?;
                control
            }
        };
        if control.closing {
            self.is_released = self.arq.transfer.is_finished();
            return Ok(None);
        }
        let failures = self.sort_failures(&control, record);
        let asked = self.follow_harq(&control, harq, record);
        if !control.grant.has_uplink() {
            return Ok(None);
        }
        self.last_seen.precoded = control.grant.is_precoded();
        Ok(Some(PendingGrant {
            round: self.arq.round,
            timing: self.sender.timing(sender.arrival, &control.grant),
            requests: self.requester.requests(control.tag),
            control,
            feedback,
            failures,
            asked,
        }))
    }

    /// Takes the part of a downlink that is about the forwarded round: the timing and CFO
    /// corrections, and the far end's packets.
    fn receive_forwarded(
        &mut self,
        control: &DownlinkControl,
        relay: &BurstMeasurements,
        (bodies, harq): (&[Option<Vec<u8>>], Option<&HarqReception>),
        record: &mut UserRound,
    ) -> Result<()> {
        let (user, now) = (self.user, relay.arrival);
        if let Some(round) = self.arq.forwarded(control) {
            let sent = self
                .sender
                .timing_advance
                .correct(round, control.correction[user]);
            self.transit = sent.map_or(self.transit, |sent| now - sent);
        }
        self.last_seen.reported = control.correction[user]
            .map(|_| now)
            .or(self.last_seen.reported);
        self.last_seen.peer_reported = control.correction[user.other()]
            .map(|_| now)
            .or(self.last_seen.peer_reported);

        let failures = bodies.iter().filter(|body| body.is_none()).count();
        // The relay too stops counting once it announces the end.
        if !control.closing {
            record.downlink_packets = bodies.len() as u64;
            record.downlink_failures = failures as u64;
        }

        // Even an empty packet is progress, since a pipe or a tunnel may be idle for a long time.
        // The destination of a fixed design is the exception: it reports even if nothing reaches it.
        // With adaptive rates it does too, but it gives up in time, and the relay with it.
        let far_end = &self.link.phy.far_end;
        if failures < bodies.len()
            && !self.arq.transfer.is_finished()
            && (!far_end.is_a_node_of_its_own() || far_end.reports_needs())
        {
            self.last_seen.progress = Some(now);
        }
        self.arq.receive(control, bodies, harq)?;
        let transfer = record.transfer.insert(self.arq.transfer.progress());
        if transfer.bytes_acknowledged != self.stats.status().bytes_sent {
            self.last_seen.progress = Some(now);
        }
        Ok(())
    }

    /// The user's packets of the forwarded round that failed. Those that get no HARQ increment are
    /// queued for retransmission.
    fn sort_failures(&mut self, control: &DownlinkControl, record: &mut UserRound) -> Failures {
        let age = control.forwarded.age;
        let failures = Failures::sort(self.sender.sent.take(age, control.tag), self.user, control);
        let (transfer, round) = (&mut self.arq.transfer, self.arq.round);
        let old = |slot| PacketId {
            round: round - u64::from(age),
            slot,
        };
        for (slot, from) in (0..).zip(slots_of(failures.extends)) {
            transfer.reassign(old(from), PacketId { round, slot });
        }
        if !self.link.phy.far_end.is_a_node_of_its_own() {
            transfer.mark_lost(|packet| failures.abandoned.iter().any(|&slot| packet == old(slot)));
        }
        record.uplink_failures = failures.abandoned.len() as u64;
        failures
    }

    /// Takes what a downlink says of HARQ, and returns the relay's requests. Packets that the relay
    /// has given up are queued for retransmission.
    fn follow_harq(
        &mut self,
        control: &DownlinkControl,
        harq: Option<HarqReception>,
        record: &mut UserRound,
    ) -> Vec<UplinkRequest> {
        let (now, age) = (control.tag, control.forwarded.age);
        if age == 0 {
            return Vec::new();
        }
        let unstated = if harq.is_some() {
            MAX_FORWARDING_AGE
        } else {
            age
        };
        let HarqReception {
            control: trailer,
            deficits,
            late_increments,
            ..
        } = harq.unwrap_or_default();
        self.requester.update(now, age, deficits, &late_increments);
        (self.sender.increments).forget(trailer.as_ref().map_or(unstated, |it| it.oldest), now);
        let requests = trailer.unwrap_or_default().requests;
        for lost in requests
            .iter()
            .filter(|it| it.user == self.user && it.steps == 0)
        {
            let round = self.arq.round - u64::from(lost.age);
            (self.arq.transfer).mark_lost(|it| it.round == round && lost.slots >> it.slot & 1 == 1);
            record.uplink_failures += u64::from(lost.slots.count_ones());
        }
        requests
    }

    /// Answers the grants for bursts that start before `horizon`, and closes their rounds.
    fn answer_until(&mut self, horizon: SampleTime, send: &mut Vec<Burst<Messages>>) -> Result<()> {
        let (mut outcome, is_full) = (Ok(()), self.open.len() > MAX_WAITING);
        let is_due = |(_, grant): &mut (UserRound, Option<PendingGrant>)| {
            is_full || grant.as_ref().is_none_or(|it| it.timing.start < horizon)
        };
        while let Some((mut record, grant)) = self.open.pop_front_if(is_due) {
            if let Some(grant) = grant.filter(|_| outcome.is_ok()) {
                let answer = self
                    .sender
                    .answer(grant, &mut self.arq, self.cqi.report(), send);
                outcome = answer.map(|response| record.response = response);
            }
            record.transfer = record.transfer.map(|_| self.arq.transfer.progress());
            self.stats.close(&record);
            self.stats
                .update(self.open.iter().map(|(record, _)| record));
        }
        outcome
    }

    fn give_up(&self, cause: &str) -> anyhow::Error {
        GaveUp(format!("{} gave up: {cause}", self.user)).into()
    }

    fn diagnose(&self, now: SampleTime) -> String {
        if self.mismatches > 0 {
            return Incompatibility::Settings.describe(Station::Relay);
        }
        let has_peer = self.arq.transfer.has_peer();
        self.last_seen
            .diagnose(&self.link, self.user, self.status(), has_peer, now)
    }
}

impl Node for Terminal {
    type Received = Downlink;
    type Status = UserStatus;

    fn notes(downlink: &Downlink) -> Vec<BurstNote> {
        vec![downlink.note()]
    }

    fn receive(&mut self, downlink: Downlink, send: &mut Vec<Burst<Messages>>) -> Result<()> {
        // A round that ends in an error is counted too, as far as it got.
        let mut record = self.measure(&downlink);
        let (grant, outcome) = match self.run_round(downlink, &mut record) {
            Ok(grant) => (grant, Ok(())),
            Err(error) => (None, Err(error)),
        };
        self.open.push_back((record, grant));
        self.stats
            .update(self.open.iter().map(|(record, _)| record));
        let waits = self.arq.transfer.is_interactive();
        outcome.and(self.answer_until(SampleTime(if waits { i64::MIN } else { i64::MAX }), send))
    }

    fn tick(&mut self, now: SampleTime, send: &mut Vec<Burst<Messages>>) -> Result<Step> {
        let timed_out =
            now - *self.last_seen.progress.get_or_insert(now) > self.link.timing.timeout;
        if self.is_released || timed_out && self.arq.transfer.is_finished() {
            return Ok(Step::Done);
        }
        if timed_out {
            return Err(self.give_up(&self.diagnose(now)));
        }
        let (tuning, earliest) = (self.link.tuning(), now + self.link.timing.latency);
        let running = tuning.duration(now - *self.started.get_or_insert(now));
        (self.arq.transfer).poll(running, tuning.duration(self.transit))?;
        self.answer_until(earliest + TICK + MAX_COMMAND_TIMING, send)?;
        Ok(Step::IdleUntil(self.sender.idle_until(earliest)))
    }

    fn survey(&mut self, band: BandSurvey) {
        self.stats.survey(band);
    }

    fn status(&self) -> &UserStatus {
        self.stats.status()
    }

    fn observe(&mut self, observer: RoundObserver) {
        self.stats.observer = Some(observer);
    }

    fn close_all(&mut self) {
        (self.open.drain(..)).for_each(|(record, _)| self.stats.close(&record));
    }
}
