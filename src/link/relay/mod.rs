//! The relay: grants uplinks, steers the users, and forwards what it has decoded.

mod decoder;
mod peer;
mod planner;
mod round;

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;

use self::decoder::Arrival;
pub use self::decoder::Uplink;
pub(crate) use self::decoder::UplinkDecoder;
use self::peer::Peer;
use self::planner::{Planner, Symbols};
use self::round::{Measured, Round};
use super::control::{Control, DownlinkControl, Parsed, ROUNDS, RoundTag, Steering, UplinkControl};
use super::status::{GaveUp, Mismatch, Node, Step, average};
use super::{BurstNote, Link, RelayStatus, TICK};
use crate::modem::Burst;
use crate::modem::numerology::{HEAD_SYMBOLS, SYMBOL};
use crate::radio::Capabilities;
use crate::units::{Decibels, PerUser, SampleTime, Station, User};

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
        status.packets += arrival.packets as u64;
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
            late: sender.arrival - round.due[user],
            offset: sender.offset,
        });
        let granted_since = rounds.map(|round| u64::from(round.granted[user])).sum();
        let power: f32 = sender.response().iter().map(|gain| gain.norm_sqr()).sum();
        self.peers[user].hear(control, Decibels::from_power(power.into()), granted_since);
    }

    /// Judges each user's aim in a round that is over.
    fn steer(&mut self, round: &Round) -> PerUser<Option<Steering>> {
        // An untimed relay cannot tell when its downlink left, so it takes A's word for that.
        let leeway = self.link.allowances.slack / 2;
        let reference = match self.capabilities {
            Capabilities::Timed => Some(0),
            Capabilities::Untimed => round.measured.a.map(|a| a.late.clamp(-leeway, leeway)),
        };
        let backoffs = peer::backoffs(&self.peers, &self.link);
        PerUser::from_fn(|user| {
            let Some(Measured { late, offset }) = round.measured[user] else {
                self.peers[user].miss();
                return None;
            };
            let timing = reference.map(|reference| late - reference);
            self.peers[user].measure(timing, offset);
            self.status.users[user].residual_timing = timing;
            Some(Steering {
                timing: timing?,
                offset,
                backoff: backoffs[user],
            })
        })
    }

    fn compose(&mut self, planner: &mut Planner) -> Burst<Vec<u8>> {
        let (number, age, start) = (planner.round(), planner.age(), planner.next_downlink());
        let mut control = DownlinkControl {
            tag: RoundTag::new(self.epoch, number),
            ..DownlinkControl::default()
        };
        control.forwarded.age = age as u8;
        let mut payload = Vec::new();
        if let Some(over) = self.rounds.pop_front_if(|_| number >= age) {
            control.steering = self.steer(&over);
            control.forwarded.decoded = over.decoded();
            payload = over.payload(&control.forwarded, &self.link);
        }
        if self.peers.a.is_finished() && self.peers.b.is_finished() {
            self.leaving.get_or_insert(number + age + FAREWELLS);
        }
        control.closing = self.leaving.is_some();
        for user in User::BOTH.into_iter().filter(|_| !control.closing) {
            self.status.users[user].packets_forwarded +=
                u64::from(control.forwarded.decoded[user].count_ones());
        }

        let (grant, needs) = peer::lay_out(&mut self.peers, &self.link, age, control.closing);
        control.grant = grant;
        control.grant.wait = planner.plan(needs) as u32;
        let due =
            PerUser::from_fn(|user| start + i64::from(control.grant.delay(user)) * SYMBOL as i64);
        self.rounds
            .push_back(Round::new(control.tag, due, grant.packets));
        self.status.rounds += 1;
        Burst {
            content: control.encode(self.link.fingerprint),
            ..Burst::new(Station::Relay, start, payload)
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

    fn hear(
        &mut self,
        Uplink { arrivals, packets }: Uplink,
        _: &mut Vec<Burst<Vec<u8>>>,
    ) -> Result<()> {
        for arrival in &arrivals {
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
        for packet in packets {
            let Some(round) = self
                .rounds
                .iter_mut()
                .find(|round| round.tag == packet.tag && round.has_room_for(&packet))
            else {
                continue;
            };
            self.status.collisions_decoded += u64::from(packet.lone_user.is_none());
            for user in User::BOTH {
                self.status.users[user].packets_decoded += u64::from(packet.holds(user));
            }
            self.progress = None;
            round.packets.push(packet);
        }
        Ok(())
    }

    fn tick(&mut self, now: SampleTime, send: &mut Vec<Burst<Vec<u8>>>) -> Result<Step> {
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
                HEAD_SYMBOLS as Symbols,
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
