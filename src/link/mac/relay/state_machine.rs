//! The relay's state machine: it joins the timeline, the pair's state and the rate policy, and
//! composes each downlink.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;

use super::grants;
use super::pair::Pair;
use super::round::Round;
use super::timeline::{Timeline, composing_time};
use crate::error::bad_input;
use crate::link::adaptation::{AlignmentProspect, Cadence, LoadControl, RateChoice, RatePolicy};
use crate::link::config::{Link, Precoding};
use crate::link::mac::node::{GaveUp, Incompatibility, Node, Step, with_interference};
use crate::link::precoding::Opportunity;
use crate::link::stats::{
    Accumulator, BurstRecord, ForwardingRecord, RelayRound, RelayStatus, RoundEnd,
};
use crate::modem::{BandSurvey, Burst, TrailerSize};
use crate::phy::{Arrival, BurstNote, Messages, Uplink};
use crate::radio::Capabilities;
use crate::units::{SampleTime, Station};
use crate::wire::{Control, DownlinkControl, Grant, Parsed, ROUNDS, RoundTag, UplinkControl};

/// Downlinks that announce the end. Chosen by hand: a user that misses them all still ends well,
/// but only after its timeout.
const CLOSING_DOWNLINKS: u64 = 6;

pub(crate) struct Relay {
    link: Arc<Link>,
    capabilities: Capabilities,
    epoch: u16,
    /// `None` until the first tick gives the time.
    timeline: Option<Timeline>,
    /// The open rounds, which are granted and not yet forwarded, oldest first.
    rounds: VecDeque<Round>,
    pair: Pair,
    policy: RatePolicy,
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
            policy: RatePolicy::new(link.modes().rate_mode()),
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
        record.packets += u64::from(arrival.slots.saturating_sub(increments));
        record.bursts.push(BurstRecord {
            snr: sender.snr,
            cfo: sender.offset,
        });
    }

    /// Closes a round: learns from it, and puts its corrections and its packets in a downlink.
    /// Returns the last part of the round's record.
    fn forward(
        &mut self,
        round: &Round,
        control: &mut DownlinkControl,
        burst: &mut Burst<Messages>,
    ) -> RoundEnd {
        let link = &*self.link;
        control.forwarded.age = control.tag.since(round.tag.round.into()) as u8;
        let before = self.last_closed.replace(burst.start).unwrap_or(burst.start);
        let cadence = Cadence {
            elapsed: link.tuning().duration(burst.start - before),
            depth: control.forwarded.age,
        };
        control.correction = self.pair.correct(link, round);
        let mismatch = self.pair.learn_alignment(link, round);
        self.pair.forget(cadence);
        self.load.learn(round.is_late, cadence);
        match round.outcome(mismatch, cadence) {
            Some(outcome) => self.policy.learn(link, &outcome, self.load.margin()),
            None => self.policy.miss(&round.grant),
        }
        if link.phy.far_end.needs_forwarding() {
            (control.forwarded.decoded, control.forwarded.coding) =
                (round.decoded(), round.grant.coding);
        }
        let mut end = RoundEnd {
            timing_error: control
                .correction
                .map(|correction| Some(correction?.timing)),
            alignment: self.pair.alignment(),
            downlink: None,
        };
        if let Some((plan, bits)) = round.payload(link, &control.forwarded) {
            end.downlink = (!control.closing).then_some(ForwardingRecord {
                packets: control.forwarded,
                plan,
                message_bits: bits.len(),
            });
            (burst.coding, burst.payload) = (plan.coding.field(), bits.into());
            control.split = plan.split;
        }
        end
    }

    fn update_status(&mut self) {
        self.stats
            .update(self.rounds.iter().map(|round| &round.record));
    }

    /// The next round's rates. Until both users are ready, and once they have finished, they are
    /// granted no packets, and send only a preamble and a header.
    fn choose(&mut self, timeline: &Timeline, prospect: Option<&AlignmentProspect>) -> RateChoice {
        let link = &*self.link;
        let situation = (self.pair).situation(
            link,
            timeline.pipeline(),
            prospect,
            timeline.feedback_room(),
        );
        let must_wait = situation.may_collide
            && link.precoding() == Precoding::On
            && !(situation.has_room && prospect.is_some_and(|prospect| prospect.is_converged));
        let is_open = self.stop_round.is_none();
        match is_open && self.pair.is_ready(timeline.depth()) && !must_wait {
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
        if let Some(round) = &mut oldest {
            round.record.end = Some(self.forward(round, &mut control, &mut burst));
            self.stats.close(&round.record);
        }

        let buffered = oldest.map_or(0, |round| round.buffered);
        match self.open_round(timeline, control.tag, buffered) {
            Some((round, trailer)) => {
                (control.grant, burst.trailer) = (round.grant, trailer);
                self.rounds.push_back(round);
            }
            None => self.stats.close(&RelayRound {
                grant: Some(Grant::default()),
                ..RelayRound::default()
            }),
        }
        self.update_status();
        burst.content = control.encode(&self.link.phy.wire);
        burst
    }

    /// Grants and schedules the next round, with HARQ increments for up to `buffered` failed
    /// collisions. Also returns the precoding feedback for the trailer of its downlink. `None` if
    /// the timeline leaves the uplink out.
    fn open_round(
        &mut self,
        timeline: &mut Timeline,
        tag: RoundTag,
        buffered: u8,
    ) -> Option<(Round, Vec<u8>)> {
        let downlink = timeline.next_downlink();
        let opportunity = Opportunity {
            granted: downlink.end,
            start: timeline.next_uplink(),
            room: timeline.feedback_room(),
            pipeline: timeline.pipeline(),
            most_packets: self.pair.most_packets(&self.link, timeline.pipeline()),
        };
        let (plan, prospect) = self.pair.prospect(&self.link, opportunity).unzip();
        let prospect = prospect.filter(|_| self.link.precoding() != Precoding::Off);
        let mut choice = self.choose(timeline, prospect.as_ref());
        self.load.shorten(&mut choice);

        let (link, has_packets) = (&*self.link, choice.packets.a > 0);
        let mut grant = grants::grant(link, choice, if has_packets { buffered } else { 0 });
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
        airtime.idle = self.load.idle_time(airtime.uplink + airtime.forwarding);
        // The closing downlinks follow each other soonest in the pipeline of a busy link.
        let is_busy = has_packets && self.pair.has_backlog() || self.stop_round.is_some();
        grant.wait = timeline.schedule(airtime, is_busy)? as u32;
        self.pair.note_grant(link, &grant);

        let mut round = Round::new(tag, downlink.start, grant, choice);
        (round.plan, round.powers) = (plan, self.pair.powers());
        let trailer = if choice.precoded {
            round.precode()
        } else {
            Vec::new()
        };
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
                if round.accept(&self.link, uplink.packets) {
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
            return Err(GaveUp(format!(
                "the relay gave up: {}",
                with_interference(self.pair.diagnose(self.status()), &self.status().reception)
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
}
