//! The relay: grants uplinks, corrects the users, and forwards what it has decoded.

mod decoder;
mod harq;
mod layout;
mod link_adaptation;
mod peer;
mod planner;
mod round;

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;

use self::decoder::Arrival;
pub use self::decoder::Uplink;
pub(crate) use self::decoder::UplinkDecoder;
use self::link_adaptation::{Choice, LinkAdaptation, Situation};
use self::peer::Peer;
use self::planner::Planner;
use self::round::{Measured, Round};
use super::control::{
    Control, Correction, DownlinkControl, Grant, Parsed, ROUNDS, RoundTag, UplinkControl,
};
use super::node::{GaveUp, Mismatch, Node, Step};
use super::status::average;
use super::timing::Symbols;
use super::{BurstNote, Link, Messages, Protocol, RelayStatus, TICK};
use crate::modem::Burst;
use crate::modem::numerology::OVERHEAD_SYMBOLS;
use crate::radio::Capabilities;
use crate::units::{PerUser, SampleTime, Station, User};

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
            adaptation: LinkAdaptation::new(link.modes()),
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
        round.measured[user] = Some(Measured {
            late: sender.arrival - round.due(user),
            offset: sender.offset,
            slots: arrival.slots,
        });
        let granted_since = rounds.map(|round| round.capacity(user, &self.link)).sum();
        self.peers[user].hear(control, sender, granted_since);
    }

    /// Judges each user's timing and CFO in a round that is over.
    fn correct(&mut self, round: &Round) -> PerUser<Option<Correction>> {
        // An untimed relay cannot tell when its downlink left, so it takes A's word for that.
        let leeway = self.link.allowances.slack / 2;
        let reference = match self.capabilities {
            Capabilities::Timed => Some(0),
            Capabilities::Untimed => round.measured.a.map(|a| a.late.clamp(-leeway, leeway)),
        };
        let backoffs = peer::backoffs(&self.peers, &self.link);
        PerUser::from_fn(|user| {
            let Some(Measured { late, offset, .. }) = round.measured[user] else {
                self.peers[user].miss();
                return None;
            };
            let timing = reference.map(|reference| late - reference);
            self.peers[user].measure(timing, offset);
            self.status.users[user].residual_timing = timing;
            Some(Correction {
                timing: timing?,
                cfo: offset,
                backoff: backoffs[user],
            })
        })
    }

    /// Fills in the part of a downlink that is about a round which is over.
    fn forward(
        &mut self,
        over: &Round,
        control: &mut DownlinkControl,
        burst: &mut Burst<Messages>,
    ) {
        control.correction = self.correct(over);
        if self.link.far_end.needs_forwarding() {
            control.forwarded.decoded = over.decoded();
        }
        if over.grant.packets.a > 0 {
            let spectra = self.peers.each_ref().map(|peer| &peer.spectrum);
            self.adaptation.learn(
                self.link.modes().all(),
                spectra,
                over.choice,
                over.outcome(),
            );
        }
        let Some(format) = self.link.format(over.choice.downlink) else {
            return;
        };
        burst.coding = over.choice.downlink;
        burst.payload = over.payload(&control.forwarded, format, &self.link).into();
        for user in User::BOTH.into_iter().filter(|_| !control.closing) {
            let packets = u64::from(control.forwarded.decoded[user].count_ones());
            self.status.users[user].packets_forwarded += packets;
            self.status.users[user].bytes_forwarded += packets * format.capacity(user);
        }
    }

    /// Until both users are ready, and once they have finished, they send heads alone.
    fn grant(&mut self, age: u64, buffered: u8) -> (Grant, Choice) {
        let (PerUser { a, b }, modes) = (&self.peers, self.link.modes().all());
        let may_collide =
            a.is_aligned() && b.is_aligned() && self.link.settings.protocol == Protocol::Pnc;
        if self.leaving.is_some() || !a.is_ready(age) || !b.is_ready(age) {
            return (
                Grant {
                    together: may_collide,
                    ..Grant::default()
                },
                Choice::default(),
            );
        }
        let cqi = a.cqi().min(b.cqi()).min(modes.len() as u8 - 1);
        let spectra = PerUser {
            a: &a.spectrum,
            b: &b.spectrum,
        };
        let choice = self.adaptation.choose(
            modes,
            &Situation {
                spectra,
                cqi,
                may_collide,
            },
        );
        self.status.bits_per_symbol = modes[usize::from(choice.uplink)].efficiency();
        self.status.colliding = choice.together;
        (
            layout::serve(&mut self.peers, &self.link, choice, buffered),
            choice,
        )
    }

    fn compose(&mut self, planner: &mut Planner) -> Burst<Messages> {
        let (number, age, start) = (planner.round(), planner.age(), planner.next_downlink());
        if self.peers.a.is_finished() && self.peers.b.is_finished() {
            self.leaving.get_or_insert(number + age + FAREWELLS);
        }
        let mut burst = Burst::new(Station::Relay, start, Messages::default());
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

        let (mut grant, choice) = self.grant(age, over.map_or(0, |over| over.buffered));
        let needs = layout::lay_out(&mut grant, choice.downlink, &self.peers, &self.link);
        grant.wait = planner.plan(needs) as u32;
        control.grant = grant;
        self.rounds
            .push_back(Round::new(control.tag, start, grant, choice));
        self.status.rounds += 1;
        Burst {
            spread_over: Some(0),
            content: control.encode(self.link.fingerprint),
            ..burst
        }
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
        for arrival in &uplink.arrivals {
            match arrival.control {
                Parsed::Ours(control) => self.note(arrival, control),
                Parsed::OtherSettings(_) => {
                    self.peers[arrival.user].mismatch = Some(Mismatch::Settings)
                }
                Parsed::OtherVersion(version) => {
                    self.peers[arrival.user].mismatch = Some(Mismatch::Version(version))
                }
            }
        }
        let tag = uplink.control().map(|control| control.tag);
        let Some(round) = self.rounds.iter_mut().find(|round| Some(round.tag) == tag) else {
            return Ok(());
        };
        round.buffered += uplink.buffered;
        for packet in uplink.packets {
            if !round.has_room_for(&packet) {
                continue;
            }
            self.status.collisions_decoded += u64::from(packet.lone_user.is_none());
            for user in User::BOTH {
                self.status.users[user].packets_decoded += u64::from(packet.holds(user));
            }
            self.progress = None;
            round.packets.push(packet);
        }
        Ok(())
    }

    fn tick(&mut self, now: SampleTime, send: &mut Vec<Burst<Messages>>) -> Result<Step> {
        let allowances = self.link.allowances;
        if now - *self.progress.get_or_insert(now) > allowances.patience {
            return Err(GaveUp(format!("the relay gave up: {}", self.trouble())).into());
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
