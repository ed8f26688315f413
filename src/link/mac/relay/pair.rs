//! What the relay knows of the two users: their synchronisation, backlogs, powers and phases.

use super::peer::{Peer, full_power, imbalance};
use super::round::{Measured, Round};
use crate::link::adaptation::{
    AlignmentProspect, MultipleAccess, NoiseLevels, RoundTiming, Situation, backoffs,
};
use crate::link::config::{Link, Pipeline, Precoding, Symbols, samples_in};
use crate::link::mac::node::Incompatibility;
use crate::link::precoding::{Aligner, GainMismatch, PrecodingPlan, UplinkWindow};
use crate::link::stats::{AlignmentStatus, RelayStatus};
use crate::modem::TrailerSize;
use crate::phy::Arrival;
use crate::radio::Capabilities;
use crate::units::{Decibels, Degrees, PerUser, Ppm, Station, User};
use crate::wire::{Correction, Grant, UplinkControl};

/// The least limit on the payload of interactive traffic. With it, preambles and headers take a
/// sixth of a round. Shorter bursts would cut the delay further, at a cost in goodput.
const INTERACTIVE_SYMBOLS: Symbols = 144;

/// A burst that comes this much weaker than expected has met a fade. Chosen by hand: that is more
/// than the step from one MCS to the next.
const FADE: Decibels = Decibels(2.0);

pub(super) struct Pair {
    /// What the relay's own radio can do.
    capabilities: Capabilities,
    peers: PerUser<Peer>,
    noise: PerUser<NoiseLevels>,
    /// `None` if the users are never to be aligned.
    aligner: Option<Aligner>,
}

impl Pair {
    pub(super) fn new(link: &Link, capabilities: Capabilities) -> Self {
        let is_wanted = link.precoding() != Precoding::Off || link.measures_wander;
        let may_align = is_wanted && capabilities == Capabilities::Timed;
        Self {
            capabilities,
            peers: PerUser::default(),
            noise: PerUser::default(),
            aligner: may_align.then(Aligner::default),
        }
    }

    /// The larger of the users' timing advances, in samples. `None` unless both are synchronised.
    pub(super) fn synchronised_advance(&self) -> Option<i64> {
        let PerUser { a, b } = &self.peers;
        (a.is_synchronised() && b.is_synchronised()).then(|| a.advance().max(b.advance()))
    }

    /// Each user's mean received power, without its back-off.
    pub(super) fn powers(&self) -> PerUser<Option<Decibels>> {
        self.peers.each_ref().map(|peer| peer.power)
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

    pub(super) fn who_has_backlog(&self) -> PerUser<bool> {
        self.peers.each_ref().map(|peer| peer.backlog() > 0)
    }

    fn is_interactive(&self) -> bool {
        self.peers.a.is_interactive() || self.peers.b.is_interactive()
    }

    /// Whether both users may be granted packets. A correction takes effect after `depth` rounds.
    pub(super) fn is_ready(&self, depth: u64) -> bool {
        self.peers.a.is_ready(depth) && self.peers.b.is_ready(depth)
    }

    /// The most packets in a burst that the traffic allows. Interactive traffic gets short bursts,
    /// but none shorter than the turnaround, since the pipeline would only get deeper.
    pub(super) fn most_packets(&self, link: &Link, pipeline: Pipeline) -> u8 {
        let most = link.phy.wire.most_packets();
        if !self.is_interactive() {
            return most;
        }
        let symbols = INTERACTIVE_SYMBOLS.max(pipeline.turnaround);
        symbols.div_ceil(link.packet_symbols()).min(most.into()) as u8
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
            .and_then(|aligner| aligner.observe(link, (user, sender, &control), plan, feedback));
        // A precoder cancels the phase slope by which the sampling frequency offset (SFO) is
        // measured, but the symbols still drift through the cyclic prefix. So its part is added
        // back.
        let precoded_sfo = feedback
            .filter(|_| sender.header.is_precoded())
            .map_or(0.0, |feedback| feedback.commands[user].sfo.0);
        // A burst with no payload is only a preamble and a header, which never collide.
        let (access, noise) = (MultipleAccess::of(&round.grant), &mut self.noise[user]);
        noise.measure(
            if arrival.slots > 0 {
                access
            } else {
                MultipleAccess::TimeDivision
            },
            &sender.cell_noise[..],
        );
        // Precoding changes the power too, which must not pass for a fade.
        let expected = round.powers[user].filter(|_| access != MultipleAccess::Aligned);
        let power = full_power(&control, sender.combined_power());
        round.measured[user] = Some(Measured {
            has_faded: expected.is_some_and(|expected| power.0 < expected.0 - FADE.0),
            timing_error: sender.arrival - round.due(user),
            cfo: sender.offset,
            sfo: sender.clock.map(|sfo| Ppm(sfo.0 + precoded_sfo)),
            slots: arrival.slots,
            snrs: sender.cell_snrs.to_vec(),
            snr_factors: [MultipleAccess::TimeDivision, MultipleAccess::Unaligned]
                .map(|access| noise.snr_factor(access)),
            array: sender.array.clone(),
            cqi: control.cqi,
            requests: control.requests,
            arrived,
        });
        self.peers[user].receive(control, sender.combined_power(), granted_since);
        // The first packet goes even if it is empty, so it shows no demand.
        let used = link
            .phy
            .formats_in(user, round.grant.coding[user], 1..arrival.slots);
        self.peers[user].expect_again(used.map(|format| format.capacity(user)).sum());
    }

    /// Notes that a user's header shows other settings, or another version of the air interface.
    pub(super) fn refuse(&mut self, user: User, cause: Incompatibility) {
        self.peers[user].incompatibility = Some(cause);
    }

    /// The relay's half of timing advance: each user's timing and CFO errors in a closed round, to
    /// be reported in the downlink. Also updates whether each user is synchronised.
    pub(super) fn correct(&mut self, link: &Link, round: &Round) -> PerUser<Option<Correction>> {
        // A relay without timed bursts does not know when its downlink left, so it takes A's
        // timing error for its own, up to the guard time (`slack`). It reports each user's
        // `error - clamp(error_A, -slack, slack)`.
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

    /// Lets what is known of the noise age by a round.
    pub(super) fn forget(&mut self, timing: RoundTiming) {
        User::BOTH
            .into_iter()
            .for_each(|user| self.noise[user].forget(timing));
    }

    /// Compares the users' gains in a closed round with what its precoding plan predicted. Returns
    /// their mismatch if the round was precoded.
    pub(super) fn learn_alignment(&mut self, link: &Link, round: &Round) -> Option<GainMismatch> {
        let aligner = self.aligner.as_mut()?;
        let length = samples_in(link.uplink_symbols(&round.grant));
        aligner.learn(link, round.plan.as_ref()?, round.arrived()?, length)
    }

    /// After [`Self::learn_alignment`] on a round that was not precoded: the phase error that
    /// precoding would have left.
    pub(super) fn take_untried_error(&mut self) -> Option<Degrees> {
        self.aligner.as_mut()?.untried_error.take()
    }

    /// The mean phase errors of the latest rounds.
    pub(super) fn alignment(&self) -> AlignmentStatus {
        self.aligner
            .as_ref()
            .map(Aligner::status)
            .unwrap_or_default()
    }

    /// The precoding plan for the next uplink, and its predicted quality.
    pub(super) fn prospect(
        &self,
        link: &Link,
        window: UplinkWindow,
    ) -> Option<(PrecodingPlan, AlignmentProspect)> {
        // The aligner has the noise of the latest burst, which as a rule is B's.
        let snr_factor = self.noise.b.snr_factor(MultipleAccess::Aligned);
        self.aligner.as_ref()?.prospect(link, window, snr_factor)
    }

    /// What the rate policy needs to know for a round whose downlink has `room` for feedback.
    pub(super) fn situation<'a>(
        &self,
        link: &Link,
        pipeline: Pipeline,
        prospect: Option<&'a AlignmentProspect>,
        room: TrailerSize,
    ) -> Situation<'a> {
        let is_allowed = link.settings.protocol.allows_collisions();
        let imbalance = imbalance(&self.peers).filter(|_| is_allowed);
        let may_collide =
            self.peers.a.is_synchronised() && self.peers.b.is_synchronised() && is_allowed;
        Situation {
            backlog: self.peers.each_ref().map(Peer::demand),
            most_packets: self.most_packets(link, pipeline),
            may_collide,
            prospect: prospect.filter(|_| may_collide),
            has_room: room != TrailerSize::NONE,
            // Waiting for increments would hold up the packets behind, which IP cannot afford.
            may_use_harq: link.has_harq() && !self.is_interactive(),
            is_using_harq: false,
            has_open_packets: false,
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::tests::network::link_of;
    use crate::units::{SampleTime, Snr};
    use crate::wire::RoundTag;

    const PIPELINE: Pipeline = Pipeline {
        turnaround: 70,
        fixed_depth: None,
    };

    /// Both users have timed bursts and 1000 bytes waiting. Their advances are 40 and 90 samples.
    fn pair(link: &Link, capabilities: Capabilities) -> Pair {
        let mut pair = Pair::new(link, capabilities);
        for (user, advance) in [(User::A, 40), (User::B, 90)] {
            let control = UplinkControl {
                has_timed_bursts: true,
                backlog: 1000,
                advance,
                ..UplinkControl::default()
            };
            pair.peers[user].receive(control, 1.0, 0);
        }
        pair
    }

    /// The timing corrections for a round in which the users arrived this late.
    fn correct(pair: &mut Pair, link: &Link, [a, b]: [Option<i64>; 2]) -> [Option<i64>; 2] {
        let mut round = Round::new(
            RoundTag::default(),
            SampleTime(0),
            Grant::default(),
            Default::default(),
        );
        round.measured = PerUser { a, b }.map(|late| {
            Some(Measured {
                timing_error: late?,
                ..Measured::default()
            })
        });
        let corrections = pair.correct(link, &round);
        User::BOTH.map(|user| Some(corrections[user]?.timing))
    }

    #[test]
    fn a_timed_relay_reports_each_error_as_it_is_measured() {
        let link = link_of("");
        let mut pair = pair(&link, Capabilities::Timed);
        assert_eq!(
            correct(&mut pair, &link, [None, Some(-7)]),
            [None, Some(-7)]
        );
    }

    #[test]
    fn an_untimed_relay_takes_a_as_its_reference_up_to_the_slack() {
        let link = link_of("");
        let mut pair = pair(&link, Capabilities::Untimed);
        let mut correct = |late| correct(&mut pair, &link, late);
        assert_eq!(correct([Some(500), Some(520)]), [Some(0), Some(20)]);
        assert_eq!(correct([Some(5000), Some(4000)]), [Some(904), Some(-96)]);
        assert_eq!(correct([None, Some(20)]), [None, None]);
    }

    #[test]
    fn users_may_collide_only_with_pnc_and_once_both_are_synchronised() {
        for (flags, is_pnc) in [("", true), ("--protocol xor-relay", false)] {
            let link = link_of(flags);
            let mut pair = pair(&link, Capabilities::Timed);
            let mut state = |late| {
                correct(&mut pair, &link, late);
                let may_collide = pair
                    .situation(&link, PIPELINE, None, TrailerSize::NONE)
                    .may_collide;
                (pair.is_ready(3), pair.synchronised_advance(), may_collide)
            };
            assert_eq!(state([Some(0), Some(10)]), (false, None, false));
            assert_eq!(state([Some(0), Some(1)]), (true, Some(90), is_pnc));
        }
    }

    #[test]
    fn a_backlog_remains_until_both_users_are_granted_enough() {
        let link = link_of("");
        let mut pair = pair(&link, Capabilities::Timed);
        // A packet holds 274 bytes.
        let grant = |a, b| Grant {
            packets: PerUser { a, b },
            ..Grant::default()
        };
        pair.note_grant(&link, &grant(4, 3));
        assert_eq!(
            pair.situation(&link, PIPELINE, None, TrailerSize::NONE)
                .backlog,
            PerUser { a: 0, b: 178 }
        );
        assert!(pair.has_backlog());
        pair.note_grant(&link, &grant(0, 1));
        assert!(!pair.has_backlog());
    }

    #[test]
    fn one_interactive_user_limits_bursts_to_six_frames_or_to_the_turnaround() {
        let link = link_of("--rate auto");
        let mut pair = pair(&link, Capabilities::Timed);
        let most = |pair: &Pair| {
            [70, 348, 5000].map(|turnaround| {
                pair.most_packets(
                    &link,
                    Pipeline {
                        turnaround,
                        ..PIPELINE
                    },
                )
            })
        };
        assert_eq!(most(&pair), [30; 3]);
        let control = UplinkControl {
            is_interactive: true,
            ..UplinkControl::default()
        };
        pair.peers.b.receive(control, 1.0, 0);
        // A frame is 24 symbols.
        assert_eq!(most(&pair), [6, 15, 30]);
    }

    #[test]
    fn a_timeout_names_each_missing_user_or_else_the_snrs() {
        let link = link_of("");
        let (mut pair, mut status) = (pair(&link, Capabilities::Timed), RelayStatus::default());
        (status.users.a.bursts, status.users.a.snr_db) = (5, Some(Snr(1.5)));
        assert_eq!(
            pair.diagnose(&status),
            "user A has fallen silent, and user B was never heard"
        );
        (status.users.b.bursts, status.users.b.snr_db) = (5, Some(Snr(-2.0)));
        correct(&mut pair, &link, [Some(0); 2]);
        assert_eq!(
            pair.diagnose(&status),
            "no packet decodes, with A at 1.5 dB and B at -2.0 dB"
        );
        pair.refuse(User::B, Incompatibility::Version(1));
        assert!(pair.diagnose(&status).starts_with("user B uses version 1"));
    }
}
