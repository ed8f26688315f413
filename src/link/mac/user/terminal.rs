//! A user's state machine.

use std::sync::Arc;

use anyhow::Result;

use super::arq::Arq;
use super::burst;
use super::diagnosis::LastSeen;
use super::harq::Failures;
use crate::link::adaptation::Cqi;
use crate::link::arq::{PacketId, Transfer};
use crate::link::config::Link;
use crate::link::mac::node::{GaveUp, Incompatibility, Node, Step};
use crate::link::mac::timing_advance::TimingAdvance;
use crate::link::stats::{Accumulator, GrantResponse, UserRound, UserStatus};
use crate::modem::numerology::SYMBOL;
use crate::modem::{BandSurvey, Burst, BurstMeasurements};
use crate::phy::{BurstNote, Downlink, Messages, OwnPacket, OwnPackets, Sent};
use crate::radio::Capabilities;
use crate::units::{CyclesPerSample, SampleTime, Station, User};
use crate::wire::{BurstTimestamp, DownlinkControl, Feedback, Parsed, UplinkControl, slots_of};

/// A user answers this many downlinks of a relay with other settings before it gives up, so that
/// the relay can report the mismatch too. Chosen by hand, to get through on a lossy link.
const MISMATCH_ANSWERS: u64 = 16;

pub(crate) struct Terminal {
    link: Arc<Link>,
    user: User,
    capabilities: Capabilities,
    arq: Arq,
    timing_advance: TimingAdvance,
    cqi: Cqi,
    /// The packets that the relay has yet to report on.
    sent: Sent,
    /// No burst may start before this.
    idle_until: SampleTime,
    /// The latest burst's packets, until the decoder takes them to cancel them from the downlink.
    own: Option<OwnPackets>,
    last_seen: LastSeen,
    /// Downlinks in a row whose settings differ from this node's.
    mismatches: u64,
    /// The relay has announced the end, and the transfer is complete.
    is_released: bool,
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
            last_seen: LastSeen::default(),
            mismatches: 0,
            is_released: false,
        }
    }

    /// The packets of the burst that was just sent.
    pub(crate) fn take_own(&mut self) -> Option<OwnPackets> {
        self.own.take()
    }

    /// Updates the CFO estimate and the CQI from a downlink, and begins the round's record.
    fn measure(&mut self, downlink: &Downlink) -> UserRound {
        let relay = &downlink.sender;
        let cfo = CyclesPerSample(-self.timing_advance.track_downlink(relay.offset).0);
        self.last_seen.downlink = Some(relay.arrival);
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
                return Err(self.give_up(&self.diagnose(sender.arrival)));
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
                self.receive_forwarded(&control, &sender, &bodies, record)?;
                control
            }
        };
        if control.closing {
            self.is_released = self.arq.transfer.is_finished();
        } else if let Some(burst) = self.answer(&control, feedback, sender.arrival, record)? {
            send.push(burst);
        }
        record.transfer = Some(self.arq.transfer.progress());
        Ok(())
    }

    /// Takes the part of a downlink that is about the forwarded round: the timing and CFO
    /// corrections, and the far end's packets.
    fn receive_forwarded(
        &mut self,
        control: &DownlinkControl,
        relay: &BurstMeasurements,
        bodies: &[Option<Vec<u8>>],
        record: &mut UserRound,
    ) -> Result<()> {
        let (user, now) = (self.user, relay.arrival);
        let round = self.arq.round - u64::from(control.forwarded.age);
        self.timing_advance.correct(round, control.correction[user]);
        self.last_seen.reported = control.correction[user]
            .map(|_| now)
            .or(self.last_seen.reported);
        self.last_seen.peer_reported = control.correction[user.other()]
            .map(|_| now)
            .or(self.last_seen.peer_reported);

        let failures = bodies.iter().filter(|body| body.is_none()).count();
        // The relay too stops counting once it announces the end.
        if !control.closing {
            record.downlink_packets = bodies.len() as u64;
            record.downlink_failures = failures as u64;
        }

        // Even an empty packet is progress, since a pipe or a tunnel may be idle for a long time.
        // A destination is the exception: it sends reports even if nothing reaches it.
        if failures < bodies.len()
            && !self.arq.transfer.is_finished()
            && !self.link.phy.far_end.is_a_node_of_its_own()
        {
            self.last_seen.progress = Some(now);
        }
        self.arq.receive(round, bodies)?;
        let transfer = record.transfer.insert(self.arq.transfer.progress());
        if transfer.bytes_acknowledged != self.stats.status().bytes_sent {
            self.last_seen.progress = Some(now);
        }
        Ok(())
    }

    /// The packets for a grant, HARQ increments first, and the mask of the forwarded round's slots
    /// that the increments extend. Other failed packets are queued for retransmission.
    fn packets(
        &mut self,
        control: &DownlinkControl,
        has_command: bool,
        record: &mut UserRound,
    ) -> Result<(Vec<OwnPacket>, u32)> {
        let (user, grant, age) = (self.user, control.grant, control.forwarded.age);
        let failures = Failures::sort(self.sent.take(age, control.tag), user, control);
        let Arq {
            transfer, round, ..
        } = &mut self.arq;
        let old = |slot| PacketId {
            round: *round - u64::from(age),
            slot,
        };
        for (slot, from) in (0..).zip(slots_of(failures.extends)) {
            transfer.reassign(
                old(from),
                PacketId {
                    round: *round,
                    slot,
                },
            );
        }
        if !self.link.phy.far_end.is_a_node_of_its_own() {
            transfer.mark_lost(|packet| failures.abandoned.iter().any(|&slot| packet == old(slot)));
        }
        record.uplink_failures = failures.abandoned.len() as u64;

        self.arq.read_ahead(&self.link, user, age)?;
        // Send no payload where it would only spoil the other user's packets: in a collision before
        // the first timing correction, or without the granted increments or precoding command.
        let mut packets = failures.extended;
        let may_send = (!grant.collide || self.timing_advance.is_corrected())
            && has_command == grant.is_precoded()
            && packets.len() == usize::from(grant.coding[user].increments);
        let formats = self.link.phy.formats_in(user, grant.coding[user], 0..2);
        if !may_send || formats.count() < 2 || grant.slots(user) > self.link.phy.wire.most_packets()
        {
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
        arrival: SampleTime,
        record: &mut UserRound,
    ) -> Result<Option<Burst<Messages>>> {
        let (user, grant) = (self.user, control.grant);
        let applied = self
            .timing_advance
            .at(arrival, i64::from(grant.delay(user)) * SYMBOL as i64);
        self.last_seen.precoded = grant.is_precoded();
        let commanded = feedback
            .as_ref()
            .and_then(|feedback| applied.as_commanded(feedback.0[user].stamp));
        let (applied, feedback) = (commanded.unwrap_or(applied), commanded.and(feedback));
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
            stamp: BurstTimestamp::new(applied.start, applied.cfo),
            has_timed_bursts: self.capabilities == Capabilities::Timed,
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

    fn diagnose(&self, now: SampleTime) -> String {
        if self.mismatches > 0 {
            return Incompatibility::Settings.describe(Station::Relay);
        }
        let has_peer = self.arq.transfer.has_peer();
        self.last_seen
            .diagnose(&self.link, self.user, self.status(), has_peer, now)
    }
}

impl Node for Terminal {
    type Received = Downlink;
    type Status = UserStatus;

    fn notes(downlink: &Downlink) -> Vec<BurstNote> {
        vec![downlink.note()]
    }

    fn receive(&mut self, downlink: Downlink, send: &mut Vec<Burst<Messages>>) -> Result<()> {
        // A round that ends in an error is counted too, as far as it got.
        let mut record = self.measure(&downlink);
        let outcome = self.run_round(downlink, &mut record, send);
        self.stats.close(&record);
        self.stats.update([]);
        outcome
    }

    fn tick(&mut self, now: SampleTime, _: &mut Vec<Burst<Messages>>) -> Result<Step> {
        let timed_out =
            now - *self.last_seen.progress.get_or_insert(now) > self.link.timing.timeout;
        if self.is_released || timed_out && self.arq.transfer.is_finished() {
            return Ok(Step::Done);
        }
        if timed_out {
            return Err(self.give_up(&self.diagnose(now)));
        }
        self.idle_until = self.idle_until.max(now + self.link.timing.latency);
        Ok(Step::IdleUntil(self.idle_until))
    }

    fn survey(&mut self, band: BandSurvey) {
        self.stats.survey(band);
    }

    fn status(&self) -> &UserStatus {
        self.stats.status()
    }
}
