//! The relay's state machine: it joins the timeline, the pair's state and the rate policy, and
//! composes each downlink.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;

use super::grants;
use super::pair::Pair;
use super::round::Round;
use super::timeline::Timeline;
use crate::error::bad_input;
use crate::link::adaptation::{AlignmentProspect, LoadControl, RateChoice, RatePolicy};
use crate::link::config::{Link, Precoding, Symbols, TICK};
use crate::link::mac::node::{GaveUp, Incompatibility, Node, Step, with_interference};
use crate::link::stats::{
    Accumulator, BurstRecord, ForwardingRecord, RelayRound, RelayStatus, RoundEnd,
};
use crate::modem::numerology::OVERHEAD_SYMBOLS;
use crate::modem::{BandSurvey, Burst, TrailerSize};
use crate::phy::{Arrival, BurstNote, Messages, Uplink};
use crate::radio::Capabilities;
use crate::units::{SampleTime, Station};
use crate::wire::{Control, DownlinkControl, Grant, Parsed, ROUNDS, RoundTag, UplinkControl};

/// Downlinks that announce the end, beyond those that empty the pipeline.
const FAREWELLS: u64 = 3;

pub(crate) struct Relay {
    link: Arc<Link>,
    capabilities: Capabilities,
    epoch: u16,
    /// Made at the first tick, which tells the time.
    timeline: Option<Timeline>,
    /// Granted and not yet forwarded, oldest first.
    rounds: VecDeque<Round>,
    pair: Pair,
    policy: RatePolicy,
    load: LoadControl,

    /// The round before which the relay leaves, once both users have finished.
    leaving: Option<u64>,
    /// When a packet was last decoded.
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
            leaving: None,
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
        control.correction = self.pair.correct(link, round);
        let mismatch = self.pair.learn_alignment(link, round);
        self.load.learn(round.is_late, control.forwarded.age.into());
        if let Some(outcome) = round.outcome(mismatch) {
            self.policy.learn(link, &outcome, self.load.margin());
        }
        if link.phy.far_end.needs_forwarding() {
            (control.forwarded.decoded, control.forwarded.coding) =
                (round.decoded(link), round.grant.coding);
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

    /// Until both users are ready, and once they have finished, they send heads alone.
    fn choose(
        &mut self,
        age: u64,
        prospect: Option<&AlignmentProspect>,
        room: TrailerSize,
    ) -> RateChoice {
        let link = &*self.link;
        let situation = self.pair.situation(link, prospect, room);
        let must_wait = situation.may_collide
            && link.precoding() == Precoding::On
            && !(situation.has_room && prospect.is_some_and(|prospect| prospect.is_settled));
        match self.leaving.is_none() && self.pair.is_ready(age) && !must_wait {
            true => self.policy.choose(link, &situation),
            false => RateChoice {
                together: situation.may_collide,
                backoff: situation.backoff,
                may_precode_later: self.leaving.is_none()
                    && prospect.is_some_and(|prospect| {
                        prospect.holds || link.precoding() == Precoding::On
                    }),
                ..RateChoice::default()
            },
        }
    }

    fn grant(&mut self, choice: RateChoice, buffered: u8) -> Grant {
        let link = &*self.link;
        let grant = grants::grant(
            link,
            choice,
            if choice.packets.a > 0 { buffered } else { 0 },
        );
        self.pair.note_grant(link, &grant);
        grant
    }

    fn compose(&mut self, timeline: &mut Timeline) -> Burst<Messages> {
        let (number, age, start) = (timeline.round(), timeline.age(), timeline.next_downlink());
        if self.pair.has_finished() {
            self.leaving.get_or_insert(number + age + FAREWELLS);
        }
        let mut burst = Burst {
            spread_over: Some(0),
            ..Burst::new(Station::Relay, start, Messages::default())
        };
        let mut control = DownlinkControl {
            tag: RoundTag::new(self.epoch, number),
            closing: self.leaving.is_some(),
            ..DownlinkControl::default()
        };
        control.forwarded.age = age as u8;
        let mut oldest = self.rounds.pop_front_if(|_| number >= age);
        if let Some(round) = &mut oldest {
            round.record.end = Some(self.forward(round, &mut control, &mut burst));
            self.stats.close(&round.record);
        }

        let (buffered, room) = oldest
            .map(|round| (round.buffered, round.room))
            .unwrap_or_default();
        let (round, trailer) = self.open_round(timeline, control.tag, buffered, room);
        (control.grant, burst.trailer) = (round.grant, trailer);
        self.rounds.push_back(round);
        self.update_status();
        burst.content = control.encode(&self.link.phy.wire);
        burst
    }

    /// The next round, and the trailer of its downlink, which has `room` for one.
    fn open_round(
        &mut self,
        timeline: &mut Timeline,
        tag: RoundTag,
        buffered: u8,
        room: TrailerSize,
    ) -> (Round, Vec<u8>) {
        let (start, middle) = (
            timeline.next_downlink(),
            timeline.next_uplink() + self.link.allowances.full_round / 2,
        );
        let (plan, prospect) = self.pair.prospect(&self.link, middle, room).unzip();
        let mut choice = self.choose(timeline.age(), prospect.as_ref(), room);
        self.load.shorten(&mut choice, self.link.phy.wire.bundle());
        let mut grant = self.grant(choice, buffered);
        let later_room = plan
            .as_ref()
            .filter(|_| choice.may_precode_later)
            .map_or(TrailerSize::NONE, |plan| plan.wanted);
        let mut needs = grants::lay_out(
            &mut grant,
            choice.downlink,
            later_room,
            self.pair.synchronised_advance(),
            &self.link,
        );
        needs.before += self.load.rest(needs.uplink + needs.forwarding);
        grant.wait = timeline.place_uplink(needs) as u32;
        let mut round = Round::new(tag, start, grant, choice.downlink, later_room);
        round.plan = plan;
        let trailer = if choice.precoded {
            round.precode()
        } else {
            Vec::new()
        };
        round.record.grant = Some(round.grant);
        round.record.has_backlog = self.pair.has_backlog();
        (round, trailer)
    }
}

impl Node for Relay {
    type Heard = Uplink;
    type Status = RelayStatus;

    fn notes(uplink: &Uplink) -> Vec<BurstNote> {
        uplink.notes()
    }

    fn hear(&mut self, uplink: Uplink, _: &mut Vec<Burst<Messages>>) -> Result<()> {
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
        let allowances = self.link.allowances;
        if now - *self.progress.get_or_insert(now) > allowances.patience {
            return Err(GaveUp(format!(
                "the relay gave up: {}",
                with_interference(self.pair.trouble(self.status()), &self.status().reception)
            ))
            .into());
        }
        // A downlink is composed at the last tick that leaves the radio its full latency.
        let horizon = now + allowances.latency + TICK;
        let first = || {
            Timeline::new(
                allowances,
                self.capabilities,
                OVERHEAD_SYMBOLS as Symbols,
                horizon,
            )
        };
        let mut timeline = self.timeline.take().unwrap_or_else(first);
        while timeline.next_downlink() < horizon {
            if self.leaving == Some(timeline.round()) {
                return Ok(Step::Done);
            }
            let burst = self.compose(&mut timeline);
            // After a gap in reception, some rounds already lie in the past.
            if burst.start >= now {
                send.push(burst);
            }
        }
        Ok(Step::IdleUntil(
            self.timeline.insert(timeline).next_downlink(),
        ))
    }

    fn status(&self) -> &RelayStatus {
        self.stats.status()
    }
}
