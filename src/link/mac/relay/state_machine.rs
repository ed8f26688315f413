//! The relay's state machine: it joins the timeline, the pair's state and the rate policy, and
//! composes each downlink.

use std::collections::VecDeque;
use std::mem::take;
use std::sync::Arc;

use anyhow::Result;

use super::destination::DestinationPeer;
use super::grants;
use super::harq::{HarqDownlink, HarqScheduler};
use super::pair::Pair;
use super::round::Round;
use super::timeline::{Timeline, composing_time};
use crate::error::bad_input;
use crate::link::adaptation::{
    AlignmentProspect, HarqMode, LoadControl, RateChoice, RatePolicy, RoundTiming,
};
use crate::link::config::{Link, Precoding, Symbols};
use crate::link::mac::node::{GaveUp, Incompatibility, Node, Step, with_interference};
use crate::link::precoding::{UplinkWindow, measure_collision};
use crate::link::stats::{
    Accumulator, BurstRecord, ForwardingRecord, RelayRound, RelayStatus, RoundEnd, RoundObserver,
};
use crate::modem::numerology::{OVERHEAD_SYMBOLS, symbols_for};
use crate::modem::{BandSurvey, Burst, TrailerSize};
use crate::phy::{Arrival, BurstNote, Messages, Uplink, forwarding};
use crate::radio::Capabilities;
use crate::units::{PerUser, SampleTime, Station};
use crate::wire::{
    Control, DownlinkControl, Grant, HarqLayout, Parsed, ROUNDS, ReportGrant, RoundTag,
    UplinkControl,
};

/// Downlinks that announce the end. Chosen by hand: a user that misses them all still ends well,
/// but only after its timeout.
const CLOSING_DOWNLINKS: u64 = 6;

/// HARQ needs several loops of the pipeline within the rounds for which a frame is kept.
const MAX_HARQ_DEPTH: u64 = 8;

pub(crate) struct Relay {
    link: Arc<Link>,
    capabilities: Capabilities,
    epoch: u16,
    /// `None` until the first tick gives the time.
    timeline: Option<Timeline>,
    /// The open rounds, which are granted and not yet forwarded, oldest first.
    rounds: VecDeque<Round>,
    pair: Pair,
    /// `None` unless a destination reports to the relay.
    destination: Option<DestinationPeer>,
    policy: RatePolicy,
    harq: HarqScheduler,
    load: LoadControl,
    /// When the downlink started that last closed a round.
    last_closed: Option<SampleTime>,
    /// The first round that will not be sent. It is set once both users have finished.
    stop_round: Option<u64>,
    /// When a packet was last decoded. The timeout runs from then. The next tick fills in a `None`.
    progress: Option<SampleTime>,
    stats: Accumulator<RelayRound>,
}

impl Relay {
    /// Users notice a restart by a change in the low 12 bits of `epoch`.
    pub(crate) fn new(link: Arc<Link>, capabilities: Capabilities, epoch: u64) -> Self {
        Self {
            pair: Pair::new(&link, capabilities),
            destination: DestinationPeer::of(&link, capabilities),
            policy: RatePolicy::of(&link),
            harq: HarqScheduler::new(&link.phy),
            load: LoadControl::default(),
            stats: Accumulator::new(link.clone()),
            link,
            capabilities,
            epoch: (epoch % ROUNDS) as u16,
            timeline: None,
            rounds: VecDeque::new(),
            last_closed: None,
            stop_round: None,
            progress: None,
        }
    }

    /// Enters a user's burst in the round that it answers, or in `unscheduled` if that is not open.
    fn receive_burst(
        &mut self,
        arrival: &Arrival,
        control: UplinkControl,
        unscheduled: &mut RelayRound,
    ) {
        let (user, sender) = (arrival.user, &arrival.sender);
        self.stats.measure(sender);
        let mut rounds = self
            .rounds
            .iter_mut()
            .skip_while(|round| round.tag != control.tag);
        let record = match rounds.next() {
            Some(round) => {
                let granted_since = rounds
                    .map(|round| self.link.granted_bytes(user, &round.grant))
                    .sum();
                self.pair
                    .receive(&self.link, round, arrival, control, granted_since);
                &mut round.record.users[user]
            }
            None => &mut unscheduled.users[user],
        };
        let increments = control.extends.count_ones() as u8;
        let packets = self.harq.note_burst(control.tag, user, arrival.slots);
        record.packets += u64::from(packets.saturating_sub(increments));
        record.bursts.push(BurstRecord::of(&self.link, sender));
    }

    /// Closes a round: learns from it, and puts its corrections in a downlink. Returns the last
    /// part of the round's record.
    fn close_round(
        &mut self,
        round: &mut Round,
        control: &mut DownlinkControl,
        start: SampleTime,
    ) -> RoundEnd {
        let link = &*self.link;
        control.forwarded.age = round.tag.age(control.tag);
        let before = self.last_closed.replace(start).unwrap_or(start);
        let timing = RoundTiming {
            elapsed: link.tuning().duration(start - before),
            depth: control.forwarded.age,
        };
        control.correction = self.pair.correct(link, round);
        let mismatch = self.pair.learn_alignment(link, round);
        self.pair.forget(timing);
        self.load.learn(round.is_late, timing);
        // A destination's CQI stands for both users', and nothing can be learnt before the first.
        let cqi = self.destination.as_ref().map(|it| it.cqi);
        for measured in [&mut round.measured.a, &mut round.measured.b]
            .into_iter()
            .flatten()
        {
            measured.cqi = cqi.flatten().unwrap_or(measured.cqi);
        }
        match round.outcome(mismatch, timing) {
            _ if cqi == Some(None) => {}
            Some(outcome) => self.policy.learn(link, &outcome, self.load.margin()),
            None => self.policy.miss(&round.grant),
        }
        self.close_report(round, control, timing);
        RoundEnd {
            timing_error: control
                .correction
                .map(|correction| Some(correction?.timing)),
            alignment: self.pair.alignment(),
            untried_error: self.pair.take_untried_error(),
            downlink: None,
        }
    }

    /// Learns from the destination's report in a round that is being closed.
    fn close_report(
        &mut self,
        round: &mut Round,
        control: &mut DownlinkControl,
        timing: RoundTiming,
    ) {
        let Some(destination) = &mut self.destination else {
            return;
        };
        control.report.correction = destination.close(round);
        let Some(report) = &round.report else { return };
        if let Some(overheard) = destination.overheard(report) {
            (self.policy).learn_from_destination(&self.link, &overheard.outcome(timing));
        }
        if let Some(needs) = &report.needs
            && self.harq.note_needs(round.tag, needs, &mut round.record)
        {
            self.progress = None;
        }
    }

    /// Fills the payload of the downlink that closes a round. That is the round's own packets, or
    /// under HARQ what was reserved. Returns the record of that, and under HARQ the trailer so far.
    fn forward(
        &mut self,
        round: &mut Round,
        control: &mut DownlinkControl,
        burst: &mut Burst<Messages>,
    ) -> Option<(ForwardingRecord, Option<HarqDownlink>)> {
        let (phy, mut harq) = (&self.link.phy, None);
        let (packets, plan, bits) = if round.grant.harq {
            let requests = match self.destination {
                Some(_) => PerUser::both(round.report.as_ref().map(|it| it.control.requests)),
                None => (round.measured.each_ref()).map(|it| Some(it.as_ref()?.requests)),
            };
            let downlink = harq.insert(self.harq.close(phy, [round.tag, control.tag], requests)?);
            downlink.control.acknowledgement =
                round.report.take().and_then(|it| it.needs?.acknowledgement);
            round.record.help += downlink.help;
            (
                take(&mut downlink.packets),
                downlink.plan,
                take(&mut downlink.bits),
            )
        } else {
            if phy.far_end.needs_forwarding() {
                (control.forwarded.decoded, control.forwarded.coding) =
                    (round.decoded(), round.grant.coding);
            }
            let (plan, bits) = round.payload(&self.link, &control.forwarded)?;
            let runs = forwarding::runs(phy, &control.forwarded)?;
            (
                runs.map(|run| run.iter().map(|packet| packet.mcs).collect()),
                plan,
                bits,
            )
        };
        let record = ForwardingRecord {
            packets,
            plan,
            message_bits: bits.len(),
        };
        (burst.coding, burst.payload, control.split) =
            (plan.coding.field(), bits.into(), plan.split);
        control.harq = plan.increments.map(|increments| HarqLayout {
            increments,
            ..HarqLayout::default()
        });
        Some((record, harq))
    }

    fn update_status(&mut self) {
        self.stats
            .update(self.rounds.iter().map(|round| &round.record));
    }

    /// The next round's rates. Until all nodes are ready, and once the users have finished, they are
    /// granted no packets, and send only a preamble and a header.
    fn choose(&mut self, timeline: &Timeline, prospect: Option<&AlignmentProspect>) -> RateChoice {
        let link = &*self.link;
        let mut situation = (self.pair).situation(
            link,
            timeline.pipeline(),
            prospect,
            timeline.feedback_room(),
        );
        situation.may_use_harq &= timeline.depth() <= MAX_HARQ_DEPTH;
        situation.is_using_harq = self.harq.is_active();
        situation.has_open_packets = self.harq.has_open_packets();
        let must_wait = situation.may_collide
            && link.precoding() == Precoding::On
            && !(situation.has_room && prospect.is_some_and(|prospect| prospect.is_converged));
        let is_open = self.stop_round.is_none();
        let is_ready = self.pair.is_ready(timeline.depth())
            && self
                .destination
                .as_ref()
                .is_none_or(DestinationPeer::is_present);
        match is_open && is_ready && !must_wait {
            true => self.policy.choose(link, &situation),
            false => RateChoice {
                collide: situation.may_collide,
                backoff: situation.backoff,
                may_precode_later: is_open && link.precoding() == Precoding::On,
                ..RateChoice::default()
            },
        }
    }

    /// The next downlink. As a rule it closes the oldest round, and opens a new one.
    fn compose(&mut self, timeline: &mut Timeline) -> Burst<Messages> {
        let (number, start) = (timeline.round(), timeline.next_downlink().start);
        if self.pair.has_finished() {
            self.stop_round.get_or_insert(number + CLOSING_DOWNLINKS);
        }
        let mut burst = Burst {
            spread_over: Some(0),
            ..Burst::new(Station::Relay, start, Messages::default())
        };
        let mut control = DownlinkControl {
            tag: RoundTag::new(self.epoch, number),
            closing: self.stop_round.is_some(),
            ..DownlinkControl::default()
        };
        let mut oldest = self.rounds.pop_front_if(|_| timeline.forwards());
        let mut harq = None;
        if let Some(round) = &mut oldest {
            let mut end = self.close_round(round, &mut control, start);
            if let Some((record, trailer)) = self.forward(round, &mut control, &mut burst) {
                (end.downlink, harq) = ((!control.closing).then_some(record), trailer);
            }
            round.record.end = Some(end);
            self.stats.close(&round.record);
        }

        let buffered = oldest.map_or(0, |round| round.buffered);
        match self.open_round(timeline, control.tag, buffered, harq.as_mut()) {
            Some((round, trailer)) => {
                (control.grant, burst.trailer) = (round.grant, trailer);
                control.report = ReportGrant {
                    correction: control.report.correction,
                    ..round.report_grant
                };
                self.rounds.push_back(round);
            }
            None => self.stats.close(&RelayRound {
                began: Some((control.tag, start)),
                grant: Some(Grant::default()),
                ..RelayRound::default()
            }),
        }
        if let Some((harq, layout)) = harq.zip(control.harq.as_mut()) {
            burst.trailer = harq.into_trailer();
            layout.trailer = TrailerSize::for_bytes(burst.trailer.len());
        }
        // Only a header of HARQ has room for the destination's grant.
        if self.destination.is_some() {
            control.harq.get_or_insert_default();
        }
        self.update_status();
        burst.content = control.encode(&self.link.phy.wire);
        burst
    }

    /// Grants and schedules the next round. With a punctured code, up to `buffered` failed
    /// collisions get increments. Under HARQ, the requests go into the `granting` downlink.
    ///
    /// Also returns the precoding feedback for that downlink's trailer. `None` if the timeline leaves
    /// the uplink out.
    fn open_round(
        &mut self,
        timeline: &mut Timeline,
        tag: RoundTag,
        buffered: u8,
        granting: Option<&mut HarqDownlink>,
    ) -> Option<(Round, Vec<u8>)> {
        let downlink = timeline.next_downlink();
        let window = UplinkWindow {
            granted: downlink.end,
            start: timeline.next_uplink(),
            room: timeline.feedback_room(),
            pipeline: timeline.pipeline(),
            most_packets: self.pair.most_packets(&self.link, timeline.pipeline()),
        };
        let (plan, prospect) = self.pair.prospect(&self.link, window).unzip();
        let prospect = prospect.filter(|_| self.link.precoding() != Precoding::Off);
        let mut choice = self.choose(timeline, prospect.as_ref());
        self.load.shorten(&mut choice);
        let link = &*self.link;
        let harq = (choice.harq != HarqMode::Off || self.harq.is_active()).then(|| {
            (self.harq).plan(
                &link.phy,
                tag,
                &mut choice,
                granting.as_deref(),
                self.pair.who_has_backlog(),
            )
        });

        let has_packets = choice.packets.a > 0;
        let mut grant = grants::grant(link, choice, if has_packets { buffered } else { 0 });
        grant.harq = harq.is_some();
        let later_feedback_room = plan
            .as_ref()
            .filter(|_| choice.may_precode_later)
            .map_or(TrailerSize::NONE, |plan| plan.wanted());
        let advance = self.pair.synchronised_advance();
        let mut airtime = grants::lay_out(
            &mut grant,
            choice.downlink,
            later_feedback_room,
            advance,
            link,
        );
        if let Some(harq) = &harq {
            airtime.forwarding = (OVERHEAD_SYMBOLS + symbols_for(harq.downlink_cells)) as Symbols;
        }
        let report_grant = (self.destination.as_ref())
            .map(|it| it.lay_out(link, &grant, self.harq.target(), &mut airtime));
        airtime.idle = self.load.idle_time(airtime.uplink + airtime.forwarding);
        // The closing downlinks follow each other soonest in the pipeline of a busy link.
        let is_busy =
            has_packets && self.pair.has_backlog() || grant.harq || self.stop_round.is_some();
        grant.wait = timeline.schedule(airtime, is_busy)? as u32;
        self.pair.note_grant(link, &grant);
        if let Some(harq) = harq {
            self.harq.open(tag, &grant, harq, granting);
        }

        let mut round = Round::new(tag, downlink.start, grant, choice);
        (round.plan, round.powers) = (plan, self.pair.powers());
        round.report_grant = report_grant.unwrap_or_default();
        let trailer = if choice.precoded {
            round.precode()
        } else {
            Vec::new()
        };
        round.record.began = Some((tag, downlink.start));
        round.record.grant = Some(round.grant);
        round.record.has_backlog = self.pair.has_backlog();
        Some((round, trailer))
    }
}

impl Node for Relay {
    type Received = Uplink;
    type Status = RelayStatus;

    fn notes(uplink: &Uplink) -> Vec<BurstNote> {
        uplink.notes()
    }

    fn receive(&mut self, uplink: Uplink, _: &mut Vec<Burst<Messages>>) -> Result<()> {
        if let Some(report) = uplink.report {
            if let (Parsed::Ours(control), Some(destination)) =
                (report.control, &mut self.destination)
                && let Some(round) = self.rounds.iter_mut().find(|it| it.tag == control.tag)
            {
                destination.receive(&self.link, round, *report, control);
            }
            return Ok(());
        }
        let mut unscheduled = RelayRound::default();
        for arrival in &uplink.arrivals {
            match arrival.control {
                Parsed::Ours(control) => self.receive_burst(arrival, control, &mut unscheduled),
                Parsed::OtherSettings(_) => {
                    self.pair.refuse(arrival.user, Incompatibility::Settings)
                }
                Parsed::OtherVersion(version, _) => self
                    .pair
                    .refuse(arrival.user, Incompatibility::Version(version)),
            }
        }
        let is_ours = uplink
            .arrivals
            .iter()
            .all(|arrival| matches!(arrival.control, Parsed::Ours(_)));
        let tag = uplink
            .control()
            .filter(|_| is_ours)
            .map(|control| control.tag);
        let record = match self.rounds.iter_mut().find(|round| Some(round.tag) == tag) {
            Some(round) => {
                round.buffered = round.buffered.saturating_add(uplink.buffered);
                round.is_late |= uplink.is_late;
                let bursts = uplink.arrivals.iter().map(|arrival| &arrival.sender);
                round.record.collision = measure_collision(&self.link, bursts);
                let is_progress = if round.grant.harq {
                    round.note_first_try(&uplink.packets);
                    let packets = uplink.packets.into_iter().map(|packet| (round.tag, packet));
                    let packets = packets.chain(uplink.recovered);
                    (self.harq).receive(round.tag, packets, uplink.deficits, &mut round.record)
                } else {
                    round.accept(&self.link, uplink.packets)
                };
                if is_progress {
                    self.progress = None;
                }
                &mut round.record
            }
            None => &mut unscheduled,
        };
        record.effort += uplink.effort;
        record.late_uplinks += u64::from(uplink.is_late);
        self.stats.close(&unscheduled);
        self.update_status();
        Ok(())
    }

    fn survey(&mut self, band: BandSurvey) {
        self.stats.survey(band);
    }

    fn tick(&mut self, now: SampleTime, send: &mut Vec<Burst<Messages>>) -> Result<Step> {
        if self.link.precoding() == Precoding::On && !self.pair.can_be_aligned() {
            return Err(bad_input!(
                "precoding is on, but that needs a relay whose radio has timed bursts"
            ));
        }
        let timing = self.link.timing;
        if now - *self.progress.get_or_insert(now) > timing.timeout {
            let absent = self
                .destination
                .as_ref()
                .and_then(DestinationPeer::diagnose);
            let cause = absent.map_or_else(|| self.pair.diagnose(self.status()), str::to_owned);
            return Err(GaveUp(format!(
                "the relay gave up: {}",
                with_interference(cause, &self.status().reception)
            ))
            .into());
        }
        let horizon = now + composing_time(timing, self.capabilities);
        let first = || Timeline::new(timing, self.capabilities, horizon);
        let mut timeline = self.timeline.take().unwrap_or_else(first);
        while timeline.next_downlink().start < horizon {
            if self.stop_round == Some(timeline.round()) {
                return Ok(Step::Done);
            }
            let burst = self.compose(&mut timeline);
            // After a gap in reception, some rounds already lie in the past.
            if burst.start >= now {
                send.push(burst);
            }
        }
        Ok(Step::IdleUntil(
            self.timeline.insert(timeline).next_downlink().start,
        ))
    }

    fn status(&self) -> &RelayStatus {
        self.stats.status()
    }

    fn observe(&mut self, observer: RoundObserver) {
        self.stats.observer = Some(observer);
    }

    fn close_all(&mut self) {
        (self.rounds.drain(..)).for_each(|round| self.stats.close(&round.record));
    }
}
