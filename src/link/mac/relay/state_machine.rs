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
use crate::link::stats::{ReceptionMeter, RelayStatus, average, usage};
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
    meter: ReceptionMeter,
    /// The round before which the relay leaves, once both users have finished.
    leaving: Option<u64>,
    /// When a packet was last decoded.
    progress: Option<SampleTime>,
    status: RelayStatus,
}

impl Relay {
    /// Users notice a restart by a change in the low 12 bits of `epoch`.
    pub(crate) fn new(link: Arc<Link>, capabilities: Capabilities, epoch: u64) -> Self {
        Self {
            pair: Pair::new(&link, capabilities),
            policy: RatePolicy::new(link.modes().rate_mode()),
            load: LoadControl::default(),
            meter: ReceptionMeter::default(),
            link,
            capabilities,
            epoch: (epoch % ROUNDS) as u16,
            timeline: None,
            rounds: VecDeque::new(),
            leaving: None,
            progress: None,
            status: RelayStatus::default(),
        }
    }

    fn note(&mut self, arrival: &Arrival, control: UplinkControl) {
        let (user, sender) = (arrival.user, &arrival.sender);
        self.meter.hear(sender);
        let status = &mut self.status.users[user];
        status.bursts += 1;
        status.packets += u64::from(
            arrival
                .slots
                .saturating_sub(control.extends.count_ones() as u8),
        );
        average(&mut status.snr_db, status.bursts, sender.snr);
        status.residual_offset_hz = Some(sender.offset.to_hertz(self.link.tuning().sample_rate));

        let mut rounds = self
            .rounds
            .iter_mut()
            .skip_while(|round| round.tag != control.tag);
        let Some(round) = rounds.next() else {
            return;
        };
        let granted_since = rounds
            .map(|round| self.link.granted_bytes(user, &round.grant))
            .sum();
        self.pair
            .hear(&self.link, round, arrival, control, granted_since);
    }

    /// Fills in the part of a downlink that is about a round which is over.
    fn forward(
        &mut self,
        over: &Round,
        control: &mut DownlinkControl,
        burst: &mut Burst<Messages>,
    ) {
        let link = &*self.link;
        control.correction = self.pair.correct(link, over, &mut self.status);
        let mismatch = self.pair.learn_alignment(link, over, &mut self.status);
        self.load.learn(over.is_late, control.forwarded.age.into());
        if let Some(outcome) = over.outcome(mismatch) {
            self.policy.learn(link, &outcome, self.load.margin());
        }
        if link.phy.far_end.needs_forwarding() {
            (control.forwarded.decoded, control.forwarded.coding) =
                (over.decoded(link), over.grant.coding);
        }
        let Some((plan, bits)) = over.payload(link, &control.forwarded) else {
            return;
        };
        if !control.closing {
            usage::count_downlink(&mut self.status, link, &control.forwarded, plan, bits.len());
        }
        (burst.coding, burst.payload) = (plan.coding.field(), bits.into());
        control.split = plan.split;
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
        // The last few bytes go in whatever is safest, which says nothing of the link.
        if grant.packets.a > 0 && (self.pair.has_backlog() || self.status.bits_per_symbol == 0.0) {
            usage::note_rate(&mut self.status, link, &grant);
        }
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
        let over = self.rounds.pop_front_if(|_| number >= age);
        if let Some(over) = &over {
            self.forward(over, &mut control, &mut burst);
        }

        let (buffered, room) = over
            .map(|over| (over.buffered, over.room))
            .unwrap_or_default();
        let (round, trailer) = self.open_round(timeline, control.tag, buffered, room);
        (control.grant, burst.trailer) = (round.grant, trailer);
        self.rounds.push_back(round);
        self.status.rounds += 1;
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
            self.pair.peers(),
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
        self.status.decoder += uplink.effort;
        self.status.late_uplinks += u64::from(uplink.is_late);
        for arrival in &uplink.arrivals {
            match arrival.control {
                Parsed::Ours(control) => self.note(arrival, control),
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
        let Some(round) = self.rounds.iter_mut().find(|round| Some(round.tag) == tag) else {
            return Ok(());
        };
        round.buffered = round.buffered.saturating_add(uplink.buffered);
        round.is_late |= uplink.is_late;
        let known = round.packets.len();
        for packet in uplink.packets {
            if round.has_room_for(&self.link, &packet) {
                round.packets.push(packet);
                self.progress = None;
            }
        }
        usage::count_uplink(
            &mut self.status,
            &self.link,
            &round.packets[known..],
            round.decoded(&self.link),
            round.grant.is_precoded(),
        );
        Ok(())
    }

    fn survey(&mut self, band: BandSurvey) {
        self.status.reception = self.meter.survey(band, self.link.tuning().sample_rate);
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
                with_interference(self.pair.trouble(&self.status), &self.status.reception)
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
        &self.status
    }
}
