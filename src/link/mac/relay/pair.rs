//! What the relay knows of the two users: their synchronisation, backlogs, powers and phases.

use super::peer::{Peer, imbalance};
use super::round::{Measured, Round};
use crate::link::adaptation::{AlignmentProspect, Situation, backoffs};
use crate::link::config::{Link, Precoding};
use crate::link::mac::node::Incompatibility;
use crate::link::precoding::{Aligner, GainMismatch, PrecodingPlan};
use crate::link::stats::{AlignmentStatus, RelayStatus};
use crate::modem::TrailerSize;
use crate::phy::Arrival;
use crate::radio::Capabilities;
use crate::units::{PerUser, Ppm, SampleTime, Station, User};
use crate::wire::{Correction, Grant, Protocol, UplinkControl};

pub(super) struct Pair {
    /// What the relay's own radio can do.
    capabilities: Capabilities,
    peers: PerUser<Peer>,
    /// `None` if the users are never to be aligned.
    aligner: Option<Aligner>,
}

impl Pair {
    pub(super) fn new(link: &Link, capabilities: Capabilities) -> Self {
        let may_align = link.precoding() != Precoding::Off && capabilities == Capabilities::Timed;
        Self {
            capabilities,
            peers: PerUser::default(),
            aligner: may_align.then(Aligner::default),
        }
    }

    /// The larger of the users' timing advances, in samples. `None` unless both are synchronised.
    pub(super) fn synchronised_advance(&self) -> Option<i64> {
        let PerUser { a, b } = &self.peers;
        (a.is_synchronised() && b.is_synchronised()).then(|| a.advance().max(b.advance()))
    }

    pub(super) fn can_be_aligned(&self) -> bool {
        self.aligner.is_some()
    }

    pub(super) fn has_finished(&self) -> bool {
        self.peers.a.is_finished() && self.peers.b.is_finished()
    }

    /// Whether either user has more bytes waiting than it has been granted.
    pub(super) fn has_backlog(&self) -> bool {
        self.peers.a.backlog().max(self.peers.b.backlog()) > 0
    }

    /// Whether both users may be granted packets. A correction takes effect after `age` rounds.
    pub(super) fn is_ready(&self, age: u64) -> bool {
        self.peers.a.is_ready(age) && self.peers.b.is_ready(age)
    }

    /// Takes a user's burst, and enters its measurements in the `round` that it answers. The user
    /// has been granted `granted_since` bytes in later rounds.
    pub(super) fn receive(
        &mut self,
        link: &Link,
        round: &mut Round,
        arrival: &Arrival,
        control: UplinkControl,
        granted_since: u64,
    ) {
        let (user, sender) = (arrival.user, &arrival.sender);
        let (plan, feedback) = (round.plan.as_ref(), round.feedback.as_ref());
        let arrived = self
            .aligner
            .as_mut()
            .and_then(|aligner| aligner.hear(link, (user, sender, &control), plan, feedback));
        // A precoder cancels the phase slope by which the sampling frequency offset (SFO) is
        // measured, but the symbols still drift through the cyclic prefix. So its part is added back.
        let precoded_sfo = feedback
            .filter(|_| sender.header.is_precoded())
            .map_or(0.0, |feedback| feedback.0[user].stretch.0);
        round.measured[user] = Some(Measured {
            timing_error: sender.arrival - round.due(user),
            cfo: sender.offset,
            sfo: sender.clock.map(|sfo| Ppm(sfo.0 + precoded_sfo)),
            slots: arrival.slots,
            snrs: sender.cell_snrs.to_vec(),
            cqi: control.cqi,
            arrived,
        });
        self.peers[user].receive(control, sender.cell_power(), granted_since);
    }

    /// Notes that a user's header shows other settings, or another version of the air interface.
    pub(super) fn refuse(&mut self, user: User, cause: Incompatibility) {
        self.peers[user].incompatibility = Some(cause);
    }

    /// The relay's half of timing advance: each user's timing and CFO errors in a closed round, to
    /// be reported in the downlink. Also updates whether each user is synchronised.
    pub(super) fn correct(&mut self, link: &Link, round: &Round) -> PerUser<Option<Correction>> {
        // A relay without timed bursts does not know when its downlink left, so it takes A's arrival
        // as the timing reference. Its own error is at most the slack, and any excess is A's.
        let slack = link.timing.slack;
        let reference = match self.capabilities {
            Capabilities::Timed => Some(0),
            Capabilities::Untimed => round
                .measured
                .a
                .as_ref()
                .map(|a| a.timing_error.clamp(-slack, slack)),
        };
        PerUser::from_fn(|user| {
            let Some(Measured {
                timing_error, cfo, ..
            }) = round.measured[user]
            else {
                self.peers[user].miss_round();
                return None;
            };
            let timing = reference.map(|reference| timing_error - reference);
            self.peers[user].update_sync(timing, cfo);
            Some(Correction {
                timing: timing?,
                cfo,
            })
        })
    }

    /// Compares the users' gains in a closed round with what its precoding plan predicted. Returns
    /// their mismatch if the round was precoded.
    pub(super) fn learn_alignment(&mut self, link: &Link, round: &Round) -> Option<GainMismatch> {
        let aligner = self.aligner.as_mut()?;
        aligner.learn(link, round.plan.as_ref()?, round.arrived()?)
    }

    /// The mean phase errors of the latest rounds.
    pub(super) fn alignment(&self) -> AlignmentStatus {
        self.aligner
            .as_ref()
            .map(Aligner::status)
            .unwrap_or_default()
    }

    /// The precoding plan for a collision at about `time`, and its predicted quality.
    pub(super) fn prospect(
        &self,
        link: &Link,
        time: SampleTime,
        room: TrailerSize,
    ) -> Option<(PrecodingPlan, AlignmentProspect)> {
        self.aligner.as_ref()?.prospect(link, time, room)
    }

    /// What the rate policy needs to know for a round whose downlink has `room` for feedback.
    pub(super) fn situation<'a>(
        &self,
        link: &Link,
        prospect: Option<&'a AlignmentProspect>,
        room: TrailerSize,
    ) -> Situation<'a> {
        let is_pnc = link.settings.protocol == Protocol::Pnc;
        let imbalance = imbalance(&self.peers).filter(|_| is_pnc);
        let may_collide =
            self.peers.a.is_synchronised() && self.peers.b.is_synchronised() && is_pnc;
        Situation {
            backlog: self.peers.each_ref().map(Peer::backlog),
            may_collide,
            prospect: prospect.filter(|_| may_collide),
            has_room: room != TrailerSize::NONE,
            backoff: imbalance
                .map(|imbalance| backoffs(link, imbalance, 0))
                .unwrap_or_default(),
        }
    }

    /// Subtracts the bytes that a grant allows from each user's backlog.
    pub(super) fn note_grant(&mut self, link: &Link, grant: &Grant) {
        for user in User::BOTH {
            self.peers[user].grant(link.granted_bytes(user, grant));
        }
    }

    /// Why no packet has been decoded for a long time.
    pub(super) fn diagnose(&self, status: &RelayStatus) -> String {
        let of_user =
            |user: User| match (self.peers[user].incompatibility, status.users[user].bursts) {
                (Some(cause), _) => Some(cause.describe(Station::User(user))),
                (None, 0) => Some(format!("{user} was never heard")),
                (None, _) => self.peers[user]
                    .is_absent()
                    .then(|| format!("{user} has fallen silent")),
            };
        let causes: Vec<_> = User::BOTH.into_iter().filter_map(of_user).collect();
        if !causes.is_empty() {
            return causes.join(", and ");
        }
        let snr = status
            .users
            .each_ref()
            .map(|status| status.snr_db.unwrap_or_default());
        format!(
            "no packet decodes, with A at {:.1} dB and B at {:.1} dB",
            snr.a, snr.b
        )
    }
}
