//! Answers a grant: settles the burst's timing, its precoding and its packets, and sends it.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;

use super::arq::Arq;
use super::burst;
use super::failures::Failures;
use super::harq::IncrementSource;
use crate::link::config::{Link, samples_in};
use crate::link::mac::timing_advance::{Precompensation, TimingAdvance};
use crate::link::precoding::DownlinkPhase;
use crate::link::stats::GrantResponse;
use crate::modem::{Burst, BurstMeasurements};
use crate::phy::{Messages, OwnPacket, OwnPackets, Sent};
use crate::radio::Capabilities;
use crate::units::{CyclesPerSample, SampleTime, User};
use crate::wire::{
    BurstTimestamp, DownlinkControl, DownlinkRequests, EffectiveSnr, Feedback, Grant,
    UplinkControl, UplinkRequest,
};

/// A grant that has yet to be answered.
pub(super) struct PendingGrant {
    /// Its round's number, unwrapped.
    pub(super) round: u64,
    pub(super) control: DownlinkControl,
    pub(super) feedback: Option<Feedback>,
    /// The burst's start and carrier, unless a precoding command changes them.
    pub(super) timing: Precompensation,
    /// The packets that failed in the round which the same downlink forwarded.
    pub(super) failures: Failures,
    /// Under HARQ: the increments that the relay asks for, and those that the user asks for.
    pub(super) asked: Vec<UplinkRequest>,
    pub(super) requests: DownlinkRequests,
}

/// The sending side of a user.
pub(super) struct Sender {
    link: Arc<Link>,
    user: User,
    capabilities: Capabilities,
    pub(super) timing_advance: TimingAdvance,
    downlink_phase: DownlinkPhase,
    /// The packets that the relay has yet to report on, from rounds without HARQ and with it.
    pub(super) sent: Sent,
    pub(super) increments: IncrementSource,
    /// The latest bursts' packets, until the decoder takes them to cancel them from the downlink.
    pub(super) own: VecDeque<OwnPackets>,
    /// No burst may start before this.
    idle_until: SampleTime,
}

impl Sender {
    pub(super) fn new(link: Arc<Link>, user: User, capabilities: Capabilities) -> Self {
        Self {
            timing_advance: TimingAdvance::new(link.tuning()),
            downlink_phase: DownlinkPhase::default(),
            link,
            user,
            capabilities,
            sent: Sent::default(),
            increments: IncrementSource::default(),
            own: VecDeque::new(),
            idle_until: SampleTime(i64::MIN),
        }
    }

    /// Follows a downlink's carrier and phase, and returns its filtered CFO.
    pub(super) fn track_downlink(&mut self, relay: &BurstMeasurements) -> CyclesPerSample {
        self.downlink_phase.update(relay, self.link.tuning());
        self.timing_advance.track_downlink(relay.offset)
    }

    /// The start and the carrier of the burst that a downlink grants, from its `arrival`.
    pub(super) fn timing(&self, arrival: SampleTime, grant: &Grant) -> Precompensation {
        let wait = samples_in(grant.delay(self.user).into());
        self.timing_advance.at(arrival, wait)
    }

    /// Promises to start no burst before `earliest`, and returns the time until which none will.
    pub(super) fn idle_until(&mut self, earliest: SampleTime) -> SampleTime {
        self.idle_until = self.idle_until.max(earliest);
        self.idle_until
    }

    /// The burst's timing under the precoding feedback, and the feedback as it applies to this
    /// user. `None` if there is none, or if it cannot be followed.
    fn commanded(&self, granted: &PendingGrant) -> Option<(Precompensation, Feedback)> {
        let feedback = granted.feedback.as_ref()?;
        let start = (feedback.commands[self.user].stamp).start_near(granted.timing.start);
        let feedback = feedback.resolved(self.user, self.downlink_phase.predict(start))?;
        let timing = (granted.timing).as_commanded(feedback.commands[self.user].stamp)?;
        Some((timing, feedback))
    }

    /// The packets for a grant, increments first. Also gives the number of increments, and of the
    /// packets that are new.
    fn packets(
        &mut self,
        granted: &mut PendingGrant,
        has_command: bool,
        arq: &mut Arq,
    ) -> Result<(Vec<OwnPacket>, [u64; 2])> {
        let (link, user, grant) = (&*self.link, self.user, granted.control.grant);
        // Send no payload where it would only spoil the other user's packets: in a collision before
        // the first timing correction, or without the granted increments or precoding command.
        let mut packets = std::mem::take(&mut granted.failures.extended);
        let may_send = (!grant.collide || self.timing_advance.is_corrected())
            && has_command == grant.is_precoded()
            && packets.len() == usize::from(grant.coding[user].increments);
        let is_possible = link.phy.formats_in(user, grant.coding[user], 0..2).count() == 2
            && grant.slots(user) <= link.phy.wire.most_packets();
        arq.read_ahead(link, user, &grant)?;
        if !(may_send && is_possible) {
            return Ok(Default::default());
        }
        let mut increments = packets.len() as u64;
        if grant.harq {
            (packets, increments) =
                (self.increments).answer(&link.phy, user, &granted.control, &granted.asked);
        }
        let new = arq.packets(
            link,
            user,
            granted.round,
            &granted.control,
            packets.len() as u8,
        );
        let counts = [increments, new.len() as u64];
        packets.extend(new);
        Ok((packets, counts))
    }

    /// Adds the burst for a grant to `send`, unless its time has passed.
    pub(super) fn answer(
        &mut self,
        mut granted: PendingGrant,
        arq: &mut Arq,
        cqi: EffectiveSnr,
        send: &mut Vec<Burst<Messages>>,
    ) -> Result<GrantResponse> {
        let (timing, feedback) = self.commanded(&granted).unzip();
        let timing = timing.unwrap_or(granted.timing);
        if timing.start < self.idle_until {
            return Ok(GrantResponse::Missed);
        }
        let (packets, [increments, new_packets]) =
            self.packets(&mut granted, feedback.is_some(), arq)?;
        let DownlinkControl { tag, grant, .. } = granted.control;
        let (stamp, backoff) = (
            BurstTimestamp::new(timing.start, timing.cfo),
            grant.backoff[self.user],
        );
        let header = UplinkControl {
            tag,
            harq: grant.harq,
            robust: if packets.is_empty() {
                0
            } else {
                grant.coding[self.user].robust
            },
            requests: granted.requests,
            extends: if packets.is_empty() {
                0
            } else {
                granted.failures.extends
            },
            age: granted.control.forwarded.age,
            cqi,
            backlog: arq.transfer.backlog(),
            advance: timing.advance,
            backoff,
            stamp,
            downlink_phase: (self.downlink_phase.predict(timing.start)).filter(|it| it.fits(stamp)),
            is_interactive: arq.transfer.is_interactive(),
            has_timed_bursts: self.capabilities == Capabilities::Timed,
            finished: arq.transfer.is_finished(),
        };
        let (burst, end) = burst::build(
            &self.link,
            self.user,
            grant,
            header,
            timing.start,
            feedback.as_ref(),
            &packets,
        );
        send.push(burst);
        self.idle_until = end;
        self.timing_advance.note_sent(granted.round, timing);
        let response = GrantResponse::Sent {
            new_packets,
            increments,
            timing_advance: timing.advance,
            backoff,
        };
        let own = OwnPackets {
            tag,
            harq: grant.harq,
            packets,
        };
        match grant.harq {
            true => self.increments.push(own.clone()),
            false => self.sent.push(own.clone()),
        }
        self.own.push_back(own);
        Ok(response)
    }
}
