//! One round at the relay, from its grant until it is forwarded.

use super::destination::ArrivedReport;
use crate::link::adaptation::{RateChoice, RoundOutcome, RoundTiming, UserOutcome};
use crate::link::config::Link;
use crate::link::precoding::{ArrivalGains, GainMismatch, PrecodingPlan};
use crate::link::stats::{PacketRecord, RelayRound};
use crate::modem::numerology::SYMBOL;
use crate::modem::{ArrayMeasurements, TrailerSize};
use crate::phy::{Decoded, ForwardedPacket, FramePlan, forwarding, xor_overlap};
use crate::units::{CyclesPerSample, Decibels, PerUser, Ppm, SampleTime, User};
use crate::wire::{
    Bundle, DownlinkRequests, EffectiveSnr, Feedback, Forwarded, Grant, ReportGrant, RoundTag,
    WireConfig,
};

/// What the relay measured of one user's burst.
#[derive(Clone, Debug, Default)]
pub(super) struct Measured {
    /// Its arrival time minus its due time, in samples.
    pub(super) timing_error: i64,
    pub(super) cfo: CyclesPerSample,
    pub(super) sfo: Option<Ppm>,
    /// Slots that it filled.
    pub(super) slots: u8,
    /// The linear SNRs of some of its cells.
    pub(super) snrs: Vec<f32>,
    /// The same cells as all antennas together received them, if the relay has two.
    pub(super) array: Option<ArrayMeasurements>,
    /// The factors by which they would differ in time division, and in an unaligned collision.
    pub(super) snr_factors: [f32; 2],
    /// Whether it came much weaker than its bursts did when it was granted.
    pub(super) has_faded: bool,
    pub(super) cqi: EffectiveSnr,
    pub(super) requests: DownlinkRequests,
    /// Its gains under the round's precoding plan, if there is one.
    pub(super) arrived: Option<ArrivalGains>,
}

pub(super) struct Round {
    pub(super) tag: RoundTag,
    /// When its downlink started.
    start: SampleTime,
    pub(super) grant: Grant,
    /// What the rate policy chose for it, and for the downlink that will forward it.
    choice: RateChoice,
    /// How it was precoded, or would have been.
    pub(super) plan: Option<PrecodingPlan>,
    pub(super) feedback: Option<Feedback>,
    /// Each user's mean received power when it was granted.
    pub(super) powers: PerUser<Option<Decibels>>,
    pub(super) measured: PerUser<Option<Measured>>,
    /// For a destination, with adaptive rates.
    pub(super) report_grant: ReportGrant,
    pub(super) report: Option<ArrivedReport>,
    packets: Vec<Decoded>,
    /// Under HARQ, the packets go elsewhere. This has a bit for each that decoded at the first try.
    first_try: PerUser<u32>,
    /// With a punctured code: failed collisions that an increment may yet decode.
    pub(super) buffered: u8,
    /// Whether the decoder missed its deadline.
    pub(super) is_late: bool,
    /// What the statistics are told of it.
    pub(super) record: RelayRound,
}

impl Round {
    pub(super) fn new(tag: RoundTag, start: SampleTime, grant: Grant, choice: RateChoice) -> Self {
        Self {
            tag,
            start,
            grant,
            choice,
            plan: None,
            feedback: None,
            powers: PerUser::default(),
            measured: PerUser::default(),
            report_grant: ReportGrant::default(),
            report: None,
            packets: Vec::new(),
            first_try: PerUser::default(),
            buffered: 0,
            is_late: false,
            record: RelayRound::default(),
        }
    }

    /// When a user's burst should arrive.
    pub(super) fn due(&self, user: User) -> SampleTime {
        self.start + i64::from(self.grant.delay(user)) * SYMBOL as i64
    }

    /// Makes the grant a precoded one. Returns the encoded feedback, for the downlink's trailer.
    pub(super) fn precode(&mut self) -> Vec<u8> {
        let Some(plan) = &self.plan else {
            return Vec::new();
        };
        let mut feedback = plan.feedback(PerUser::from_fn(|user| self.due(user)));
        let trailer = feedback.encode();
        self.grant.feedback = TrailerSize::for_bytes(trailer.len());
        self.grant.backoff = feedback.commands.each_ref().map(|command| command.backoff);
        self.feedback = Some(feedback);
        trailer
    }

    /// Both users' gains under the precoding plan, if both bursts were received.
    pub(super) fn arrived(&self) -> Option<PerUser<&ArrivalGains>> {
        let of = |user| self.measured[user].as_ref()?.arrived.as_ref();
        Some(PerUser {
            a: of(User::A)?,
            b: of(User::B)?,
        })
    }

    /// What the rate policy learns from the round. `None` if a user's burst was missed, which says
    /// nothing about its MCS. `mismatch` is that of the users' gains, if they were precoded.
    pub(super) fn outcome(
        &self,
        mismatch: Option<GainMismatch>,
        timing: RoundTiming,
    ) -> Option<RoundOutcome<'_>> {
        let of = |user: User| {
            let (measured, packets) = (self.measured[user].as_ref()?, self.packets.iter());
            let arrived = measured.arrived.as_ref();
            Some(UserOutcome {
                slots: measured.slots,
                decoded: packets
                    .filter(|packet| packet.holds(user))
                    .fold(self.first_try[user], |mask, packet| mask | 1 << packet.slot),
                predicted: self.choice.predicted[user],
                sfo: measured.sfo,
                snrs: &measured.snrs,
                array: measured.array.as_ref(),
                unprecoded_snrs: arrived.and_then(|arrived| arrived.unprecoded_snrs.as_deref()),
                snr_factors: measured.snr_factors,
                has_faded: measured.has_faded,
                cqi: measured.cqi,
            })
        };
        let users = PerUser {
            a: of(User::A)?,
            b: of(User::B)?,
        };
        Some(RoundOutcome {
            grant: self.grant,
            aligned_snr: mismatch.map(|mismatch| mismatch.effective_snr(users.b.snrs)),
            users,
            is_late: self.is_late,
            timing,
        })
    }

    /// Notes the packets of one capture in a round of HARQ.
    pub(super) fn note_first_try(&mut self, packets: &[Decoded]) {
        for user in User::BOTH {
            let own = packets.iter().filter(|packet| packet.holds(user));
            own.for_each(|packet| self.first_try[user] |= 1 << packet.slot);
        }
    }

    /// Keeps and records the packets of one capture, and says whether any was kept. The downlink
    /// has room only for what was granted, and for each slot once, so other packets are dropped.
    pub(super) fn accept(&mut self, link: &Link, packets: Vec<Decoded>) -> bool {
        let known = self.packets.len();
        for packet in packets.into_iter().filter(|packet| !packet.has_increments) {
            let fits = |user| {
                self.is_granted(&link.phy.wire, user, packet.slot, packet.mcs)
                    && !self.has(user, packet.slot)
            };
            if User::BOTH
                .into_iter()
                .all(|user| !packet.holds(user) || fits(user))
            {
                self.packets.push(packet);
            }
        }
        let forwardable = self.decoded();
        let mut collided = PerUser::both(0u32);
        for user in User::BOTH {
            for packet in &self.packets[known..] {
                if packet.holds(user) && forwardable[user] >> packet.slot & 1 == 1 {
                    collided[user] |= u32::from(packet.collided) << packet.slot;
                    self.record.users[user].decoded.push(PacketRecord {
                        mcs: packet.mcs,
                        collided: packet.collided,
                    });
                }
            }
        }
        self.record.collisions_decoded += u64::from((collided.a & collided.b).count_ones());
        self.packets.len() > known
    }

    /// With a punctured code any MCS is valid, since an increment lowers its packet's MCS.
    fn is_granted(&self, wire: &WireConfig, user: User, slot: u8, mcs: u8) -> bool {
        let has_granted_mcs = wire.rate_mode.has_increments()
            || mcs == self.grant.coding[user].in_slot(user, slot.into());
        has_granted_mcs && slot < self.grant.slots(user)
    }

    fn find(&self, user: User, slot: u8) -> Option<&Decoded> {
        self.packets
            .iter()
            .find(|packet| packet.slot == slot && packet.holds(user))
    }

    fn has(&self, user: User, slot: u8) -> bool {
        self.find(user, slot).is_some()
    }

    /// For each user, a mask of the slots that can be forwarded.
    pub(super) fn decoded(&self) -> PerUser<u32> {
        let mask = |wanted: &dyn Fn(&Decoded) -> bool| {
            self.packets
                .iter()
                .filter(|packet| wanted(packet))
                .fold(0, |mask, packet| mask | 1 << packet.slot)
        };
        let (held, combined) = (
            PerUser::from_fn(|user| mask(&|packet| packet.holds(user))),
            mask(&|packet| packet.lone_user.is_none()),
        );
        whole_bundles(self.grant.bundle(), held, combined)
    }

    /// The frame plan and the message bits of the downlink that forwards this round. The bits are
    /// the network-coded combination of A's packets and B's.
    pub(super) fn payload(
        &self,
        link: &Link,
        forwarded: &Forwarded,
    ) -> Option<(FramePlan, Vec<u8>)> {
        let mut runs = forwarding::runs(&link.phy, forwarded)?;
        let plan = self
            .choice
            .downlink
            .sections(
                &link.phy,
                runs.each_ref().map(|run| forwarding::length(run)),
            )
            .plan;
        forwarding::arrange(&link.phy, plan, &mut runs);
        let mut payload = vec![0; forwarding::length(&runs.a).max(forwarding::length(&runs.b))];
        let partner = |user: User, placed: &ForwardedPacket| {
            runs[user.other()]
                .iter()
                .find(|other| other.matches(placed))
        };
        for user in User::BOTH {
            for placed in &runs[user] {
                let (packet, partner) = (self.find(user, placed.slot)?, partner(user, placed));
                let bits = match partner {
                    Some(_) if user == User::B => continue,
                    Some(_) if packet.lone_user.is_none() => packet.bits.clone(),
                    _ => {
                        let mut parts =
                            PerUser::both(partner.and_then(|other| self.find(User::B, other.slot)));
                        parts[user] = Some(packet);
                        link.phy
                            .format(placed.mcs)?
                            .combine(parts.map(|part| Some(&part?.bits[..])))
                    }
                };
                xor_overlap(&mut payload, 0, &bits, placed.bits.start);
            }
        }
        Some((plan, payload))
    }
}

/// The slots of `held` that a header can announce. It has one bit for each bundle, so a bundle goes
/// whole or not at all. One with a `combined` slot goes only if the other user's is whole too.
fn whole_bundles(size: Bundle, held: PerUser<u32>, combined: u32) -> PerUser<u32> {
    PerUser::from_fn(|user| {
        size.masks()
            .filter(|&bundle| {
                held[user] & bundle == bundle
                    && (combined & bundle == 0 || held[user.other()] & bundle == bundle)
            })
            .sum()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::{Coding, RateMode};

    fn wire(rate_mode: RateMode) -> WireConfig {
        WireConfig {
            v1_fingerprint: 0,
            fingerprint: 0,
            rate_mode,
        }
    }

    /// A has three slots, in MCS 9 alternating with MCS 2. B has one, in MCS 5.
    fn round() -> Round {
        let grant = Grant {
            wait: 100,
            spacing: 18,
            coding: PerUser {
                a: Coding {
                    robust: 2,
                    ..Coding::of(9)
                },
                b: Coding::of(5),
            },
            packets: PerUser { a: 3, b: 1 },
            ..Grant::default()
        };
        Round::new(
            RoundTag::default(),
            SampleTime(1000),
            grant,
            RateChoice::default(),
        )
    }

    #[test]
    fn a_is_due_after_the_wait_and_b_a_spacing_later() {
        assert_eq!(User::BOTH.map(|user| round().due(user).0), [15_400, 17_992]);
    }

    #[test]
    fn a_packet_needs_a_granted_slot_and_without_harq_that_slots_mcs() {
        let granted = |mode, user, slot, mcs| round().is_granted(&wire(mode), user, slot, mcs);
        assert!(granted(RateMode::Adaptive, User::A, 0, 2));
        assert!(granted(RateMode::Adaptive, User::A, 1, 9));
        assert!(!granted(RateMode::Adaptive, User::A, 2, 9));
        assert!(!granted(RateMode::Adaptive, User::A, 3, 9));
        assert!(granted(RateMode::Punctured, User::B, 0, 4));
        assert!(!granted(RateMode::Punctured, User::B, 1, 5));
    }

    #[test]
    fn half_a_bundle_is_not_forwarded() {
        let held = PerUser {
            a: 0b11_01_11,
            b: 0b10_11_00,
        };
        assert_eq!(whole_bundles(Bundle::SINGLE, held, 0), held);
        assert_eq!(
            whole_bundles(Bundle::PAIR, held, 0),
            PerUser {
                a: 0b11_00_11,
                b: 0b00_11_00
            }
        );
    }

    #[test]
    fn a_bundle_with_a_combination_is_forwarded_for_both_users_or_neither() {
        // Slots 0 and 2 are combinations. Slot 1 has only A's packet, and slot 3 has both apart.
        let held = PerUser {
            a: 0b11_11,
            b: 0b11_01,
        };
        assert_eq!(
            whole_bundles(Bundle::PAIR, held, 0b01_01),
            PerUser::both(0b11_00)
        );
    }

    #[test]
    fn the_rate_policy_learns_only_from_a_round_with_both_bursts() {
        let (mut round, measured) = (round(), |slots| {
            Some(Measured {
                slots,
                ..Measured::default()
            })
        });
        round.measured.a = measured(3);
        assert!(round.outcome(None, RoundTiming::default()).is_none());
        round.measured.b = measured(1);
        let users = round.outcome(None, RoundTiming::default()).unwrap().users;
        assert_eq!((users.a.slots, users.b.slots, users.a.decoded), (3, 1, 0));
    }
}
