//! A user's state machine.

use std::sync::Arc;

use anyhow::Result;

use super::arq::Arq;
use super::burst;
use super::diagnosis::Signs;
use super::harq::Failures;
use crate::link::adaptation::Cqi;
use crate::link::arq::{Ticket, Transfer};
use crate::link::config::Link;
use crate::link::mac::node::{GaveUp, Incompatibility, Node, Step};
use crate::link::mac::timing_advance::TimingAdvance;
use crate::link::stats::{Accumulator, GrantResponse, UserRound, UserStatus};
use crate::modem::numerology::SYMBOL;
use crate::modem::{BandSurvey, Burst, BurstMeasurements};
use crate::phy::{BurstNote, Downlink, Messages, OwnPacket, OwnPackets, Sent};
use crate::radio::Capabilities;
use crate::units::{CyclesPerSample, SampleTime, Station, User};
use crate::wire::{DownlinkControl, Feedback, Parsed, Stamp, UplinkControl, slots_of};

/// Downlinks of a relay with other settings that are answered, so that it learns of that too.
const MISMATCH_ANSWERS: u64 = 16;

pub(crate) struct Terminal {
    link: Arc<Link>,
    user: User,
    capabilities: Capabilities,
    arq: Arq,
    timing_advance: TimingAdvance,
    cqi: Cqi,

    sent: Sent,
    /// No burst may start before this.
    idle_until: SampleTime,
    /// Sent, and not yet handed to the decoder.
    own: Option<OwnPackets>,
    signs: Signs,
    mismatches: u64,
    dismissed: bool,
    stats: Accumulator<UserRound>,
}

impl Terminal {
    pub(crate) fn new(
        link: Arc<Link>,
        user: User,
        capabilities: Capabilities,
        transfer: Transfer,
    ) -> Self {
        Self {
            timing_advance: TimingAdvance::new(link.tuning()),
            cqi: Cqi::default(),
            stats: Accumulator::new(link.clone()),
            sent: Sent::default(),
            link,
            user,
            capabilities,
            arq: Arq::new(transfer),
            idle_until: SampleTime(i64::MIN),
            own: None,
            signs: Signs::default(),
            mismatches: 0,
            dismissed: false,
        }
    }

    /// The packets of the burst that was just sent.
    pub(crate) fn take_own(&mut self) -> Option<OwnPackets> {
        self.own.take()
    }

    /// Updates the CFO estimate and the CQI from a downlink, and begins the round's record.
    fn measure(&mut self, downlink: &Downlink) -> UserRound {
        let relay = &downlink.sender;
        let cfo = CyclesPerSample(-self.timing_advance.hear(relay.offset).0);
        self.signs.downlink = Some(relay.arrival);
        self.stats.measure(relay);
        self.cqi.update(self.link.modes(), relay, &downlink.frames);
        UserRound {
            snr: relay.snr,
            cfo,
            effort: downlink.effort,
            ..UserRound::default()
        }
    }

    /// Takes what a downlink forwards, and answers its grant.
    fn run_round(
        &mut self,
        downlink: Downlink,
        record: &mut UserRound,
        send: &mut Vec<Burst<Messages>>,
    ) -> Result<()> {
        let Downlink {
            sender,
            control,
            feedback,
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
                record.relay_restarted = self.arq.enter(control.tag);
                self.look_back(&control, &sender, &bodies, record)?;
                control
            }
        };
        if control.closing {
            self.dismissed = self.arq.transfer.is_finished();
        } else if let Some(burst) = self.answer(&control, feedback, sender.arrival, record)? {
            send.push(burst);
        }
        record.transfer = Some(self.arq.transfer.progress());
        Ok(())
    }

    /// Takes the part of a downlink that is about an earlier round.
    fn look_back(
        &mut self,
        control: &DownlinkControl,
        relay: &BurstMeasurements,
        bodies: &[Option<Vec<u8>>],
        record: &mut UserRound,
    ) -> Result<()> {
        let (user, now) = (self.user, relay.arrival);
        let round = self.arq.round - u64::from(control.forwarded.age);
        self.timing_advance.correct(round, control.correction[user]);
        self.signs.reported = control.correction[user]
            .map(|_| now)
            .or(self.signs.reported);
        self.signs.peer_reported = control.correction[user.other()]
            .map(|_| now)
            .or(self.signs.peer_reported);

        let failures = bodies.iter().filter(|body| body.is_none()).count();
        // As the relay counts them.
        if !control.closing {
            record.downlink_packets = bodies.len() as u64;
            record.downlink_failures = failures as u64;
        }

        // Any packet counts, since a pipe or a tunnel may have nothing to carry for a long time.
        // But a far end with bursts of its own reports even if nothing reaches it.

        if failures < bodies.len()
            && !self.arq.transfer.is_finished()
            && !self.link.phy.far_end.is_a_node_of_its_own()
        {
            self.signs.progress = Some(now);
        }
        self.arq.receive(round, bodies)?;
        let transfer = record.transfer.insert(self.arq.transfer.progress());
        if transfer.bytes_acknowledged != self.stats.status().bytes_sent {
            self.signs.progress = Some(now);
        }
        Ok(())
    }

    /// The packets for a grant, increments first, and the old slots that those extend.
    fn packets(
        &mut self,
        control: &DownlinkControl,
        has_order: bool,
        record: &mut UserRound,
    ) -> Result<(Vec<OwnPacket>, u32)> {
        let (user, grant, age) = (self.user, control.grant, control.forwarded.age);
        let failures = Failures::sort(self.sent.take(age, control.tag), user, control);
        let Arq {
            transfer, round, ..
        } = &mut self.arq;
        let old = |slot| Ticket {
            round: *round - u64::from(age),
            slot,
        };
        for (slot, from) in (0..).zip(slots_of(failures.extends)) {
            transfer.rebook(
                old(from),
                Ticket {
                    round: *round,
                    slot,
                },
            );
        }
        if !self.link.phy.far_end.is_a_node_of_its_own() {
            transfer.lose(|ticket| failures.abandoned.iter().any(|&slot| ticket == old(slot)));
        }
        record.uplink_failures = failures.abandoned.len() as u64;

        self.arq.read_ahead(&self.link, user, age)?;
        // A user that has just started would only spoil the other's packets, and so would one
        // that lacks an increment, or the feedback by which it is to be precoded.
        let mut packets = failures.extended;
        let fits = (!grant.together || self.timing_advance.is_corrected())
            && has_order == grant.is_precoded()
            && packets.len() == usize::from(grant.coding[user].increments);
        let formats = self.link.phy.formats_in(user, grant.coding[user], 0..2);
        if !fits || formats.count() < 2 || grant.slots(user) > self.link.phy.wire.most_packets() {
            return Ok((Vec::new(), 0));
        }
        packets.extend(self.arq.packets(&self.link, user, control));
        Ok((packets, failures.extends))
    }

    /// The burst for a grant; `None` if its time has passed.
    fn answer(
        &mut self,
        control: &DownlinkControl,
        feedback: Option<Feedback>,
        heard: SampleTime,
        record: &mut UserRound,
    ) -> Result<Option<Burst<Messages>>> {
        let (user, grant) = (self.user, control.grant);
        let applied = self
            .timing_advance
            .at(heard, i64::from(grant.delay(user)) * SYMBOL as i64);
        self.signs.precoded = grant.is_precoded();
        let ordered = feedback
            .as_ref()
            .and_then(|feedback| applied.as_ordered(feedback.0[user].stamp));
        let (applied, feedback) = (ordered.unwrap_or(applied), ordered.and(feedback));
        if applied.start < self.idle_until {
            record.response = GrantResponse::Missed;
            return Ok(None);
        }
        let (packets, extends) = self.packets(control, feedback.is_some(), record)?;
        let header = UplinkControl {
            tag: control.tag,
            extends,
            age: control.forwarded.age,
            cqi: self.cqi.report(),
            backlog: self.arq.transfer.backlog(),
            advance: applied.advance,
            backoff: grant.backoff[user],
            stamp: Stamp::new(applied.start, applied.cfo),
            punctual: self.capabilities == Capabilities::Timed,
            finished: self.arq.transfer.is_finished(),
        };
        let (burst, end) = burst::build(
            &self.link,
            user,
            grant,
            header,
            applied.start,
            feedback.as_ref(),
            &packets,
        );
        self.idle_until = end;
        self.timing_advance.note_sent(self.arq.round, applied);
        let increments = packets
            .iter()
            .filter(|packet| packet.origin.is_some())
            .count() as u64;
        record.response = GrantResponse::Sent {
            new_packets: packets.len() as u64 - increments,
            increments,
            timing_advance: applied.advance,
            backoff: grant.backoff[user],
        };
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
        if self.mismatches > 0 {
            return Incompatibility::Settings.describe(Station::Relay);
        }
        let heard = self.arq.transfer.has_heard_peer();
        self.signs
            .trouble(&self.link, self.user, self.status(), heard, now)
    }
}

impl Node for Terminal {
    type Heard = Downlink;
    type Status = UserStatus;

    fn notes(downlink: &Downlink) -> Vec<BurstNote> {
        vec![downlink.note()]
    }

    fn hear(&mut self, downlink: Downlink, send: &mut Vec<Burst<Messages>>) -> Result<()> {
        // A round that ends in an error is counted too, as far as it got.
        let mut record = self.measure(&downlink);
        let outcome = self.run_round(downlink, &mut record, send);
        self.stats.close(&record);
        self.stats.update([]);
        outcome
    }

    fn tick(&mut self, now: SampleTime, _: &mut Vec<Burst<Messages>>) -> Result<Step> {
        let waited = now - *self.signs.progress.get_or_insert(now) > self.link.allowances.patience;
        if self.dismissed || waited && self.arq.transfer.is_finished() {
            return Ok(Step::Done);
        }
        if waited {
            return Err(self.give_up(&self.trouble(now)));
        }
        self.idle_until = self.idle_until.max(now + self.link.allowances.latency);
        Ok(Step::IdleUntil(self.idle_until))
    }

    fn survey(&mut self, band: BandSurvey) {
        self.stats.survey(band);
    }

    fn status(&self) -> &UserStatus {
        self.stats.status()
    }
}
