//! A user: answers each downlink's grant with a burst, and moves its two files along.

mod aim;
mod decoder;

use std::sync::Arc;

use anyhow::Result;

use self::aim::Aim;
pub(crate) use self::decoder::DownlinkDecoder;
pub use self::decoder::{Downlink, OwnPackets};
use super::control::{Control, DownlinkControl, Parsed, ROUNDS, RoundTag, UplinkControl};
use super::packet::Key;
use super::status::{GaveUp, Mismatch, Node, Step, average};
use super::{BurstNote, Link, Transfer, UserStatus};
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
    /// Either file moved, or the node started.
    progress: Option<SampleTime>,
}

pub(crate) struct Terminal {
    link: Arc<Link>,
    user: User,
    capabilities: Capabilities,
    transfer: Transfer,
    aim: Aim,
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
        bodies: &[Option<Vec<u8>>],
        now: SampleTime,
    ) -> Result<()> {
        let (user, forwarded) = (self.user, control.forwarded);
        let round = self.round - u64::from(forwarded.age);
        self.aim.steer(round, control.steering[user]);
        self.signs.reported = control.steering[user].map(|_| now).or(self.signs.reported);
        self.signs.peer_reported = control.steering[user.other()]
            .map(|_| now)
            .or(self.signs.peer_reported);
        self.transfer
            .lose(|ticket| ticket.round == round && !forwarded.has(user, ticket.slot));

        self.status.downlink_packets += bodies.len() as u64;
        self.status.downlink_failures += bodies.iter().filter(|body| body.is_none()).count() as u64;
        let before = (self.status.bytes_sent, self.status.bytes_received);
        for body in bodies.iter().flatten() {
            // The other user composed this on hearing that round's downlink, which in its turn
            // forwarded an earlier round: so the acknowledgement covers everything up to that.
            self.transfer
                .receive(body, round - u64::from(forwarded.age))?;
        }
        self.transfer.report(&mut self.status);
        if (self.status.bytes_sent, self.status.bytes_received) != before {
            self.signs.progress = Some(now);
        }
        Ok(())
    }

    /// The burst for a grant, with at most `most` packets; `None` if its time has passed.
    fn answer(
        &mut self,
        control: &DownlinkControl,
        heard: SampleTime,
        most: u8,
    ) -> Result<Option<Burst<Vec<u8>>>> {
        let (user, format) = (self.user, &self.link.format);
        let shot = self
            .aim
            .at(heard, i64::from(control.grant.delay(user)) * SYMBOL as i64);
        if shot.start < self.idle_until {
            self.status.missed_grants += 1;
            return Ok(None);
        }
        // The relay must see a backlog that outlasts the grants which are already on their way.
        let body_bytes = format.body_bytes(user);
        let pipeline =
            (usize::from(control.forwarded.age) + 2) * usize::from(format.burst_packets());
        self.transfer.read_ahead(pipeline * body_bytes)?;
        let bodies = self.transfer.compose(self.round, most, body_bytes);
        let seal = |(slot, body): (u8, &Vec<u8>)| {
            format.seal(user, Key::of(user, control.tag, slot), body)
        };
        let packets: Vec<_> = (0..).zip(&bodies).map(seal).collect();

        let header = UplinkControl {
            tag: control.tag,
            backlog: self.transfer.backlog(body_bytes),
            advance: shot.advance,
            backoff: shot.backoff,
            punctual: self.capabilities == Capabilities::Timed,
            finished: self.transfer.is_finished(),
        };
        let burst = Burst {
            content: header.encode(self.link.fingerprint),
            staggered: control.grant.together && user == User::A && !packets.is_empty(),
            offset: shot.offset,
            backoff: shot.backoff,
            ..Burst::new(Station::User(user), shot.start, packets.concat())
        };
        let pause = if burst.staggered { STAGGER_SYMBOLS } else { 0 };
        let symbols = HEAD_SYMBOLS + pause + format.payload_symbols(burst.sender, packets.len());
        self.idle_until = shot.start + (symbols * SYMBOL) as i64;
        self.aim.fired(self.round, shot);
        self.status.packets_sent += packets.len() as u64;
        (self.status.timing_advance, self.status.backoff_db) = (shot.advance, shot.backoff);
        self.transfer.report(&mut self.status);
        self.own = Some(OwnPackets {
            tag: control.tag,
            packets,
        });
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
        }: Downlink,
        send: &mut Vec<Burst<Vec<u8>>>,
    ) -> Result<()> {
        self.measure(&sender);
        let (control, most) = match control {
            Parsed::OtherVersion(version) => {
                return Err(self.give_up(&Mismatch::Version(version).describe(Station::Relay)));
            }
            Parsed::OtherSettings(_) if self.mismatches == MISMATCH_ANSWERS => {
                return Err(self.give_up(&self.trouble(sender.arrival)));
            }
            Parsed::OtherSettings(control) => {
                self.mismatches += 1;
                (control, 0)
            }
            Parsed::Ours(control) => {
                self.mismatches = 0;
                self.enter(control.tag);
                self.look_back(&control, &bodies, sender.arrival)?;
                // A user that has just started would only spoil the other's packets.
                let welcome = !control.grant.together || self.aim.is_steered();
                (
                    control,
                    if welcome {
                        control.grant.packets[self.user]
                    } else {
                        0
                    },
                )
            }
        };
        if control.closing {
            self.dismissed = self.transfer.is_finished();
        } else if let Some(burst) = self.answer(&control, sender.arrival, most)? {
            send.push(burst);
        }
        Ok(())
    }

    fn tick(&mut self, now: SampleTime, _: &mut Vec<Burst<Vec<u8>>>) -> Result<Step> {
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
