//! The relay's state machine.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;

use super::alignment::{Aligner, Prospect};
use super::decoder::{Arrival, Uplink};
use super::link_adaptation::{LinkAdaptation, Situation};
use super::load::Load;
use super::peer::{self, Peer};
use super::planner::Planner;
use super::round::{Choice, Measured, Round};
use super::{collision, layout, usage};
use crate::error::bad_input;
use crate::link::control::{
    Control, DownlinkControl, Grant, Parsed, ROUNDS, RoundTag, UplinkControl,
};
use crate::link::frame_plan::Split;
use crate::link::node::{GaveUp, Mismatch, Node, Step, with_interference};
use crate::link::precompensation::Correction;
use crate::link::reception::ReceptionMeter;
use crate::link::status::average;
use crate::link::timing::Symbols;
use crate::link::{BurstNote, Link, Messages, Precoding, Protocol, RelayStatus, TICK};
use crate::modem::numerology::OVERHEAD_SYMBOLS;
use crate::modem::{AnnexSize, Band, Burst};
use crate::radio::Capabilities;
use crate::units::{PerUser, Ppm, SampleTime, Station, User};

/// Downlinks that announce the end, beyond those that empty the pipeline.
const FAREWELLS: u64 = 3;

pub(crate) struct Relay {
    link: Arc<Link>,
    capabilities: Capabilities,
    epoch: u16,
    /// Made at the first tick, which tells the time.
    planner: Option<Planner>,
    /// Granted and not yet forwarded, oldest first.
    rounds: VecDeque<Round>,
    peers: PerUser<Peer>,
    adaptation: LinkAdaptation,
    load: Load,
    /// `None` if the users are never to be aligned.
    aligner: Option<Aligner>,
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
            adaptation: LinkAdaptation::default(),
            load: Load::default(),
            aligner: (link.precoding() != Precoding::Off && capabilities == Capabilities::Timed)
                .then(Aligner::default),
            meter: ReceptionMeter::default(),
            link,
            capabilities,
            epoch: (epoch % ROUNDS) as u16,
            planner: None,
            rounds: VecDeque::new(),
            peers: PerUser::default(),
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
        let (plan, feedback) = (round.plan.as_ref(), round.feedback.as_ref());
        let arrived = self
            .aligner
            .as_mut()
            .and_then(|aligner| aligner.hear(&self.link, (user, sender, &control), plan, feedback));
        // A precoder hides the SFO, but the symbols drift through the prefix all the same.
        let hidden = feedback
            .filter(|_| sender.header.is_precoded())
            .map_or(0.0, |feedback| feedback.0[user].stretch.0);
        round.measured[user] = Some(Measured {
            late: sender.arrival - round.due(user),
            cfo: sender.offset,
            sfo: sender.clock.map(|sfo| Ppm(sfo.0 + hidden)),
            slots: arrival.slots,
            snrs: sender.cell_snrs.to_vec(),
            cqi: control.cqi,
            arrived,
        });
        let granted_since = rounds
            .map(|round| self.link.granted_bytes(user, &round.grant))
            .sum();
        self.peers[user].hear(control, sender, granted_since);
    }

    /// Judges each user's timing and CFO in a round that is over.
    fn correct(&mut self, round: &Round) -> PerUser<Option<Correction>> {
        // An untimed relay cannot tell when its downlink left, so it takes A's word for that.
        // Its own clock may be off by the whole slack.
        let leeway = self.link.allowances.slack;
        let reference = match self.capabilities {
            Capabilities::Timed => Some(0),
            Capabilities::Untimed => round
                .measured
                .a
                .as_ref()
                .map(|a| a.late.clamp(-leeway, leeway)),
        };
        PerUser::from_fn(|user| {
            let Some(Measured { late, cfo, .. }) = round.measured[user] else {
                self.peers[user].miss();
                return None;
            };
            let timing = reference.map(|reference| late - reference);
            self.peers[user].measure(timing, cfo);
            self.status.users[user].residual_timing = timing;
            Some(Correction {
                timing: timing?,
                cfo,
            })
        })
    }

    /// Fills in the part of a downlink that is about a round which is over.
    fn forward(
        &mut self,
        over: &Round,
        control: &mut DownlinkControl,
        burst: &mut Burst<Messages>,
    ) -> Split {
        let link = &self.link.clone();
        control.correction = self.correct(over);
        let mismatch = self.aligner.as_mut().and_then(|aligner| {
            let mismatch = aligner.learn(link, over.plan.as_ref()?, over.arrived()?);
            self.status.alignment = aligner.status();
            mismatch
        });
        self.load.learn(over.is_late, control.forwarded.age.into());
        self.adaptation
            .learn(link, over, mismatch, self.load.margin());
        if link.far_end.needs_forwarding() {
            (control.forwarded.decoded, control.forwarded.coding) =
                (over.decoded(link), over.grant.coding);
        }
        let Some((plan, bits)) = over.payload(link, &control.forwarded) else {
            return Split::default();
        };
        if !control.closing {
            usage::count_downlink(&mut self.status, link, &control.forwarded, plan, bits.len());
        }
        (burst.coding, burst.payload) = (plan.coding.field(), bits.into());
        plan.split
    }

    /// Until both users are ready, and once they have finished, they send heads alone.
    fn choose(&mut self, age: u64, prospect: Option<&Prospect>, room: AnnexSize) -> Choice {
        let (PerUser { a, b }, link) = (&self.peers, &*self.link);
        let is_pnc = link.settings.protocol == Protocol::Pnc;
        let imbalance = peer::imbalance(&self.peers).filter(|_| is_pnc);
        let may_collide = a.is_synchronised() && b.is_synchronised() && is_pnc;
        let situation = Situation {
            backlog: self.peers.each_ref().map(Peer::backlog),
            may_collide,
            prospect: prospect.filter(|_| may_collide),
            has_room: room != AnnexSize::NONE,
            backoff: imbalance
                .map(|imbalance| collision::backoffs(link, imbalance, 0))
                .unwrap_or_default(),
        };
        let must_wait = may_collide
            && link.precoding() == Precoding::On
            && !(situation.has_room && prospect.is_some_and(|prospect| prospect.is_settled));
        match self.leaving.is_none() && a.is_ready(age) && b.is_ready(age) && !must_wait {
            true => self.adaptation.choose(link, &situation),
            false => Choice {
                together: situation.may_collide,
                backoff: situation.backoff,
                may_precode_later: self.leaving.is_none()
                    && prospect.is_some_and(|prospect| {
                        prospect.holds || link.precoding() == Precoding::On
                    }),
                ..Choice::default()
            },
        }
    }

    fn grant(&mut self, choice: Choice, buffered: u8) -> Grant {
        let link = &*self.link;
        let grant = layout::grant(
            link,
            choice,
            if choice.packets.a > 0 { buffered } else { 0 },
        );
        for user in User::BOTH {
            self.peers[user].grant(link.granted_bytes(user, &grant));
        }
        // The last few bytes go in whatever is safest, which says nothing of the link.
        let is_full = self.peers.a.backlog().max(self.peers.b.backlog()) > 0;
        if grant.packets.a > 0 && (is_full || self.status.bits_per_symbol == 0.0) {
            let slots = User::BOTH
                .into_iter()
                .flat_map(|user| [0, 1].map(|slot| grant.coding[user].in_slot(user, slot)));
            self.status.bits_per_symbol = slots
                .filter_map(|mcs| link.modes().get(mcs))
                .map(|mcs| mcs.efficiency() / 4.0)
                .sum();
            self.status.colliding = grant.together;
        }
        grant
    }

    fn compose(&mut self, planner: &mut Planner) -> Burst<Messages> {
        let (number, age, start) = (planner.round(), planner.age(), planner.next_downlink());
        if self.peers.a.is_finished() && self.peers.b.is_finished() {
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
        let split = over
            .as_ref()
            .map(|over| self.forward(over, &mut control, &mut burst));

        let (buffered, room) = over
            .map(|over| (over.buffered, over.room))
            .unwrap_or_default();
        let (round, annex) = self.open_round(planner, control.tag, buffered, room);
        (control.grant, burst.annex) = (round.grant, annex);
        self.rounds.push_back(round);
        self.status.rounds += 1;
        burst.content = control.encode(&self.link.dialect);
        split.unwrap_or_default().write(&mut burst.content);
        burst
    }

    /// The next round, and the annex of its downlink, which has `room` for one.
    fn open_round(
        &mut self,
        planner: &mut Planner,
        tag: RoundTag,
        buffered: u8,
        room: AnnexSize,
    ) -> (Round, Vec<u8>) {
        let (start, middle) = (
            planner.next_downlink(),
            planner.next_uplink() + self.link.allowances.full_round / 2,
        );
        let prospect = self
            .aligner
            .as_ref()
            .and_then(|aligner| aligner.prospect(&self.link, middle, room));
        let mut choice = self.choose(planner.age(), prospect.as_ref(), room);
        self.load.shorten(&mut choice, self.link.dialect.bundle);
        let (mut grant, plan) = (
            self.grant(choice, buffered),
            prospect.map(|prospect| prospect.plan),
        );
        let later_room = plan
            .as_ref()
            .filter(|_| choice.may_precode_later)
            .map_or(AnnexSize::NONE, |plan| plan.wanted);
        let mut needs = layout::lay_out(
            &mut grant,
            choice.downlink,
            later_room,
            &self.peers,
            &self.link,
        );
        needs.before += self.load.rest(needs.uplink + needs.forwarding);
        grant.wait = planner.plan(needs) as u32;
        let mut round = Round::new(tag, start, grant, choice.downlink, later_room);
        round.plan = plan;
        let annex = if choice.precoded {
            round.precode()
        } else {
            Vec::new()
        };
        (round, annex)
    }

    fn trouble(&self) -> String {
        let of_user = |user: User| match (self.peers[user].mismatch, self.status.users[user].bursts)
        {
            (Some(mismatch), _) => Some(mismatch.describe(Station::User(user))),
            (None, 0) => Some(format!("{user} was never heard")),
            (None, _) => self.peers[user]
                .is_absent()
                .then(|| format!("{user} has fallen silent")),
        };
        let troubles: Vec<_> = User::BOTH.into_iter().filter_map(of_user).collect();
        if !troubles.is_empty() {
            return troubles.join(", and ");
        }
        let snr = self
            .status
            .users
            .each_ref()
            .map(|status| status.snr_db.unwrap_or_default());
        format!(
            "no packet decodes, with A at {:.1} dB and B at {:.1} dB",
            snr.a, snr.b
        )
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
                    self.peers[arrival.user].mismatch = Some(Mismatch::Settings)
                }
                Parsed::OtherVersion(version, _) => {
                    self.peers[arrival.user].mismatch = Some(Mismatch::Version(version))
                }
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

    fn survey(&mut self, band: Band) {
        self.status.reception = self.meter.survey(band, self.link.tuning().sample_rate);
    }

    fn tick(&mut self, now: SampleTime, send: &mut Vec<Burst<Messages>>) -> Result<Step> {
        if self.link.precoding() == Precoding::On && self.aligner.is_none() {
            return Err(bad_input!(
                "precoding is on, but that needs a relay whose radio has timed bursts"
            ));
        }
        let allowances = self.link.allowances;
        if now - *self.progress.get_or_insert(now) > allowances.patience {
            return Err(GaveUp(format!(
                "the relay gave up: {}",
                with_interference(self.trouble(), &self.status.reception)
            ))
            .into());
        }
        // A downlink is composed at the last tick that leaves the radio its full latency.
        let horizon = now + allowances.latency + TICK;
        let first = || {
            Planner::new(
                allowances,
                self.capabilities,
                OVERHEAD_SYMBOLS as Symbols,
                horizon,
            )
        };
        let mut planner = self.planner.take().unwrap_or_else(first);
        while planner.next_downlink() < horizon {
            if self.leaving == Some(planner.round()) {
                return Ok(Step::Done);
            }
            let burst = self.compose(&mut planner);
            // After a gap in reception, some rounds already lie in the past.
            if burst.start >= now {
                send.push(burst);
            }
        }
        Ok(Step::IdleUntil(
            self.planner.insert(planner).next_downlink(),
        ))
    }

    fn status(&self) -> &RelayStatus {
        &self.status
    }
}
