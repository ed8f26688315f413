//! A user: answers each downlink's grant with a burst, and moves its two files along.

pub(super) mod aim;
mod decoder;
mod sent;

use std::sync::Arc;

use anyhow::Result;

use self::aim::Aim;
pub use self::decoder::Downlink;
pub(crate) use self::decoder::DownlinkDecoder;
pub use self::sent::OwnPackets;
use self::sent::{OwnPacket, Sent};
use super::adaptation::Wish;
use super::control::{
    Control, DownlinkControl, MAX_PACKETS, Parsed, ROUNDS, RoundTag, UplinkControl,
};
use super::modes::Coding;
use super::node::{GaveUp, Mismatch, Node, Step};
use super::packet::Key;
use super::status::average;
use super::transfer::Ticket;
use super::{BurstNote, Link, Messages, Transfer, UserStatus};
use crate::modem::numerology::{HEAD_SYMBOLS, STAGGER_SYMBOLS, SYMBOL};
use crate::modem::{Burst, Sender};
use crate::radio::Capabilities;
use crate::units::{CyclesPerSample, SampleTime, Station, User};

/// Downlinks of a relay with other settings that are answered, so that it learns of that too.
const MISMATCH_ANSWERS: u64 = 16;

/// When each sign of life was last seen.
#[derive(Clone, Copy, Default)]
struct Signs {
    downlink: Option<SampleTime>,
    /// The relay reported on this user.
    reported: Option<SampleTime>,
    /// The relay reported on the other.
    peer_reported: Option<SampleTime>,
    /// A packet of the other user came, or the node started.
    progress: Option<SampleTime>,
}

pub(crate) struct Terminal {
    link: Arc<Link>,
    user: User,
    capabilities: Capabilities,
    transfer: Transfer,
    aim: Aim,
    wish: Wish,
    sent: Sent,
    epoch: Option<u16>,
    /// The latest round, counted on without wrapping, also from one epoch to the next.
    round: u64,
    /// No burst may start before this.
    idle_until: SampleTime,
    /// Sent, and not yet handed to the decoder.
    own: Option<OwnPackets>,
    signs: Signs,
    mismatches: u64,
    dismissed: bool,
    status: UserStatus,
}

impl Terminal {
    pub(crate) fn new(
        link: Arc<Link>,
        user: User,
        capabilities: Capabilities,
        transfer: Transfer,
    ) -> Self {
        Self {
            aim: Aim::new(link.tuning()),
            wish: Wish::new(link.modes().all()),
            sent: Sent::default(),
            link,
            user,
            capabilities,
            transfer,
            epoch: None,
            round: 0,
            idle_until: SampleTime(i64::MIN),
            own: None,
            signs: Signs::default(),
            mismatches: 0,
            dismissed: false,
            status: UserStatus::default(),
        }
    }

    /// The packets of the burst that was just sent.
    pub(crate) fn take_own(&mut self) -> Option<OwnPackets> {
        self.own.take()
    }

    fn measure(&mut self, relay: &Sender) {
        let (tuning, status) = (self.link.tuning(), &mut self.status);
        let own_offset = CyclesPerSample(-self.aim.hear(relay.offset).0);
        status.downlinks += 1;
        average(&mut status.downlink_snr_db, status.downlinks, relay.snr);
        status.carrier_offset_hz = Some(own_offset.to_hertz(tuning.sample_rate));
        status.oscillator_ppm = Some(tuning.crystal_error(own_offset));
        self.signs.downlink = Some(relay.arrival);
    }

    fn enter(&mut self, tag: RoundTag) {
        if self.epoch != Some(tag.epoch) {
            self.status.relay_restarts += u64::from(self.epoch.replace(tag.epoch).is_some());
            // Whatever the old relay held is gone. The jump keeps all older rounds out of reach.
            self.transfer.lose(|_| true);
            self.round += ROUNDS;
        }
        self.round += tag.since(self.round);
    }

    /// Takes the part of a downlink that is about an earlier round.
    fn look_back(
        &mut self,
        control: &DownlinkControl,
        relay: &Sender,
        bodies: &[Option<Vec<u8>>],
    ) -> Result<()> {
        let (user, now) = (self.user, relay.arrival);
        let round = self.round - u64::from(control.forwarded.age);
        self.aim.steer(round, control.steering[user]);
        self.signs.reported = control.steering[user].map(|_| now).or(self.signs.reported);
        self.signs.peer_reported = control.steering[user.other()]
            .map(|_| now)
            .or(self.signs.peer_reported);

        let failures = bodies.iter().filter(|body| body.is_none()).count();
        // As the relay counts them.
        if !control.closing {
            self.status.downlink_packets += bodies.len() as u64;
            self.status.downlink_failures += failures as u64;
        }
        let loss = (!bodies.is_empty()).then(|| failures as f64 / bodies.len() as f64);
        self.wish.update(
            self.link.modes().all(),
            relay,
            relay.header.coding().into(),
            loss,
        );

        // Any packet counts, since a pipe or a tunnel may have nothing to carry for a long time.
        // But a destination reports even if nothing reaches it.
        let confirmed = self.status.bytes_sent;
        if failures < bodies.len() && !self.transfer.is_finished() && !self.link.has_destination() {
            self.signs.progress = Some(now);
        }
        self.transfer.advance(round);
        for body in bodies.iter().flatten() {
            self.transfer.receive(body)?;
        }
        self.transfer.report(&mut self.status);
        if self.status.bytes_sent != confirmed {
            self.signs.progress = Some(now);
        }
        Ok(())
    }

    /// Settles the forwarded round's packets that the relay failed on. The first `increments` of
    /// those that can be extended move on to this round, and the rest are lost. Gives the former,
    /// and the mask of their old slots.
    fn carry_over(&mut self, control: &DownlinkControl, increments: u8) -> (Vec<OwnPacket>, u16) {
        let (user, forwarded) = (self.user, control.forwarded);
        let (round, tag) = (
            self.round - u64::from(forwarded.age),
            control.tag.earlier_by(forwarded.age),
        );
        let (mut carried, mut mask) = (Vec::new(), 0);
        let failed = (0..)
            .zip(self.sent.take(forwarded.age, control.tag))
            .filter(|(slot, _)| !forwarded.has(user, *slot));
        for (slot, packet) in failed {
            let to = Ticket {
                round: self.round,
                slot: carried.len() as u8,
            };
            if to.slot < increments && packet.mode > 0 {
                self.transfer.rebook(Ticket { round, slot }, to);
                carried.push(OwnPacket {
                    mode: packet.mode - 1,
                    origin: packet.origin.or(Some((tag, slot))),
                    ..packet
                });
                mask |= 1 << slot;
            } else {
                // A destination may well decode what the relay could not.
                if !self.link.has_destination() {
                    self.transfer
                        .lose(|ticket| ticket == Ticket { round, slot });
                }
                self.status.uplink_failures += 1;
            }
        }
        (carried, mask)
    }

    /// Appends new packets, as many as are granted and needed.
    fn fill(&mut self, control: &DownlinkControl, packets: &mut Vec<OwnPacket>) -> Result<()> {
        let (user, grant) = (self.user, control.grant);
        // The relay must see a backlog that outlasts the grants which are already on their way.
        self.transfer.read_ahead(
            (usize::from(control.forwarded.age) + 2) * self.link.burst_capacity(user) as usize,
        )?;
        // A user that has just started would only spoil the other's packets, and so would one
        // that lacks an increment.
        let fits = (!grant.together || self.aim.is_steered())
            && packets.len() == usize::from(grant.coding.increments);
        let Some(format) = self.link.format(grant.coding.mode).filter(|_| fits) else {
            packets.clear();
            return Ok(());
        };
        let slots = grant.coding.increments..grant.slots(user).min(MAX_PACKETS);
        let bodies = self
            .transfer
            .compose(self.round, slots.clone(), format.body_bytes(user));
        self.status.increments_sent += packets.len() as u64;
        self.status.packets_sent += bodies.len() as u64;
        packets.extend(slots.zip(&bodies).map(|(slot, body)| OwnPacket {
            bits: format.seal(user, Key::of(user, control.tag, slot), body),
            mode: grant.coding.mode,
            origin: None,
        }));
        Ok(())
    }

    /// The burst for a grant; `None` if its time has passed.
    fn answer(
        &mut self,
        control: &DownlinkControl,
        heard: SampleTime,
    ) -> Result<Option<Burst<Messages>>> {
        let (user, grant) = (self.user, control.grant);
        let shot = self
            .aim
            .at(heard, i64::from(grant.delay(user)) * SYMBOL as i64);
        if shot.start < self.idle_until {
            self.status.missed_grants += 1;
            return Ok(None);
        }
        let (mut packets, extends) = self.carry_over(control, grant.coding.increments);
        self.fill(control, &mut packets)?;
        let extended_to: Vec<_> = packets
            .iter()
            .filter_map(|packet| packet.origin.map(|_| packet.mode))
            .collect();
        let coding = Coding {
            increments: extended_to.len() as u8,
            ..grant.coding
        };
        let header = UplinkControl {
            tag: control.tag,
            extends: if extended_to.is_empty() { 0 } else { extends },
            age: control.forwarded.age,
            wish: self.wish.mode(),
            backlog: self.transfer.backlog(),
            advance: shot.advance,
            backoff: shot.backoff,
            punctual: self.capabilities == Capabilities::Timed,
            finished: self.transfer.is_finished(),
        };
        let bits = packets
            .iter()
            .map(|packet| &packet.bits[..])
            .collect::<Vec<_>>()
            .concat();
        let burst = Burst {
            coding: coding.into(),
            content: header.encode(self.link.fingerprint),
            staggered: grant.together && user == User::A && !packets.is_empty(),
            offset: shot.offset,
            backoff: shot.backoff,
            ..Burst::new(
                Station::User(user),
                shot.start,
                Messages { bits, extended_to },
            )
        };
        let pause = if burst.staggered { STAGGER_SYMBOLS } else { 0 };
        let payload = self.link.payload_symbols(
            burst.sender,
            coding,
            packets.len() as u8 - coding.increments,
        );
        self.idle_until = shot.start + ((HEAD_SYMBOLS + pause + payload) * SYMBOL) as i64;
        self.aim.fired(self.round, shot);
        (self.status.timing_advance, self.status.backoff_db) = (shot.advance, shot.backoff);
        self.sent.push(
            self.own
                .insert(OwnPackets {
                    tag: control.tag,
                    packets,
                })
                .clone(),
        );
        Ok(Some(burst))
    }

    fn give_up(&self, cause: &str) -> anyhow::Error {
        GaveUp(format!("{} gave up: {cause}", self.user)).into()
    }

    fn trouble(&self, now: SampleTime) -> String {
        let recent = |sign: Option<SampleTime>| {
            sign.is_some_and(|time| now - time < self.link.allowances.patience / 2)
        };
        let (signs, status, other) = (self.signs, &self.status, self.user.other());
        let snr = status.downlink_snr_db.unwrap_or_default();
        if self.mismatches > 0 {
            Mismatch::Settings.describe(Station::Relay)
        } else if signs.downlink.is_none() {
            "it never heard the relay, which is absent, on another frequency, or too weak: headers need an SNR of about -3 dB".into()
        } else if !recent(signs.downlink) {
            format!("it no longer hears the relay, which came in at {snr:.1} dB")
        } else if !recent(signs.reported) {
            format!("it hears the relay at {snr:.1} dB, but the relay does not hear it")
        } else if !recent(signs.peer_reported) {
            format!("the relay does not hear {other}")
        } else if self.link.has_destination() {
            match self.transfer.has_heard_peer() {
                true => "the destination confirms no more of the file".into(),
                false => "it hears the relay, but never heard the destination".into(),
            }
        } else {
            let how = if self.transfer.has_heard_peer() {
                "too few packets get"
            } else {
                "no packet gets"
            };
            format!(
                "all three nodes hear each other, but {how} through at {snr:.1} dB; a lower rate or a simpler modulation needs less"
            )
        }
    }
}

impl Node for Terminal {
    type Heard = Downlink;
    type Status = UserStatus;

    fn notes(downlink: &Downlink) -> Vec<BurstNote> {
        vec![downlink.note()]
    }

    fn hear(
        &mut self,
        Downlink {
            sender,
            control,
            bodies,
            effort,
        }: Downlink,
        send: &mut Vec<Burst<Messages>>,
    ) -> Result<()> {
        self.measure(&sender);
        self.status.decoder += effort;
        let control = match control {
            Parsed::OtherVersion(version) => {
                return Err(self.give_up(&Mismatch::Version(version).describe(Station::Relay)));
            }
            Parsed::OtherSettings(_) if self.mismatches == MISMATCH_ANSWERS => {
                return Err(self.give_up(&self.trouble(sender.arrival)));
            }
            Parsed::OtherSettings(mut control) => {
                self.mismatches += 1;
                (control.grant.packets, control.grant.coding) = Default::default();
                control.forwarded.age = 0;
                control
            }
            Parsed::Ours(control) => {
                self.mismatches = 0;
                self.enter(control.tag);
                self.look_back(&control, &sender, &bodies)?;
                control
            }
        };
        if control.closing {
            self.dismissed = self.transfer.is_finished();
        } else if let Some(burst) = self.answer(&control, sender.arrival)? {
            send.push(burst);
        }
        self.transfer.report(&mut self.status);
        Ok(())
    }

    fn tick(&mut self, now: SampleTime, _: &mut Vec<Burst<Messages>>) -> Result<Step> {
        let waited = now - *self.signs.progress.get_or_insert(now) > self.link.allowances.patience;
        if self.dismissed || waited && self.transfer.is_finished() {
            return Ok(Step::Done);
        }
        if waited {
            return Err(self.give_up(&self.trouble(now)));
        }
        self.idle_until = self.idle_until.max(now + self.link.allowances.latency);
        Ok(Step::IdleUntil(self.idle_until))
    }

    fn status(&self) -> &UserStatus {
        &self.status
    }
}
