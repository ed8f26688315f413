//! What the relay knows of the two users: their synchronisation, backlogs, powers and phases.

use super::peer::{Peer, imbalance};
use super::round::{Measured, Round};
use crate::link::adaptation::{AlignmentProspect, Situation, backoffs};
use crate::link::config::{Link, Precoding};
use crate::link::mac::node::Incompatibility;
use crate::link::precoding::{Aligner, GainMismatch, PrecodingPlan};
use crate::link::stats::RelayStatus;
use crate::modem::TrailerSize;
use crate::phy::Arrival;
use crate::radio::Capabilities;
use crate::units::{PerUser, Ppm, SampleTime, Station, User};
use crate::wire::{Correction, Grant, Protocol, UplinkControl};

pub(super) struct Pair {
    /// Those of the relay's own radio.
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

    pub(super) fn peers(&self) -> &PerUser<Peer> {
        &self.peers
    }

    pub(super) fn can_be_aligned(&self) -> bool {
        self.aligner.is_some()
    }

    pub(super) fn has_finished(&self) -> bool {
        self.peers.a.is_finished() && self.peers.b.is_finished()
    }

    /// Whether either has bytes waiting beyond those that it has been granted.
    pub(super) fn has_backlog(&self) -> bool {
        self.peers.a.backlog().max(self.peers.b.backlog()) > 0
    }

    /// Whether both may be granted packets. A correction takes `age` rounds to show.
    pub(super) fn is_ready(&self, age: u64) -> bool {
        self.peers.a.is_ready(age) && self.peers.b.is_ready(age)
    }

    /// Takes a user's burst, and enters its measurements in the `round` that it answers. The user
    /// has been granted `granted_since` bytes in later rounds.
    pub(super) fn hear(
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
            .and_then(|aligner| aligner.observe(link, (user, sender, &control), plan, feedback));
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
        self.peers[user].hear(control, sender, granted_since);
    }

    /// Takes a burst from a user with which the relay cannot work.
    pub(super) fn refuse(&mut self, user: User, cause: Incompatibility) {
        self.peers[user].mismatch = Some(cause);
    }

    /// Judges each user's timing and CFO in a round that is over.
    pub(super) fn correct(
        &mut self,
        link: &Link,
        round: &Round,
        status: &mut RelayStatus,
    ) -> PerUser<Option<Correction>> {
        // An untimed relay cannot tell when its downlink left, so it takes A's word for that.
        // Its own clock may be off by the whole slack.
        let leeway = link.allowances.slack;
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
            status.users[user].residual_timing = timing;
            Some(Correction {
                timing: timing?,
                cfo,
            })
        })
    }

    /// Holds a round that is over against its precoding plan, and gives its mismatch if it was precoded.
    pub(super) fn learn_alignment(
        &mut self,
        link: &Link,
        round: &Round,
        status: &mut RelayStatus,
    ) -> Option<GainMismatch> {
        let aligner = self.aligner.as_mut()?;
        let mismatch = aligner.learn(link, round.plan.as_ref()?, round.arrived()?);
        status.alignment = aligner.status();
        mismatch
    }

    /// The precoding for a collision at about this time, and how it may fare.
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

    /// Takes what a grant lets each user send off its backlog.
    pub(super) fn note_grant(&mut self, link: &Link, grant: &Grant) {
        for user in User::BOTH {
            self.peers[user].grant(link.granted_bytes(user, grant));
        }
    }

    /// Why no packet has come for a long time.
    pub(super) fn trouble(&self, status: &RelayStatus) -> String {
        let of_user = |user: User| match (self.peers[user].mismatch, status.users[user].bursts) {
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
