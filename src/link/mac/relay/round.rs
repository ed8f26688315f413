//! One round at the relay, from its grant until it is forwarded.

use crate::link::adaptation::{RoundOutcome, UserOutcome};
use crate::link::config::Link;
use crate::link::precoding::{Arrived, GainMismatch, PrecodingPlan};
use crate::link::stats::{PacketRecord, RelayRound};
use crate::modem::TrailerSize;
use crate::modem::numerology::SYMBOL;
use crate::phy::{Decoded, DownlinkRates, FramePlan, Placed, forwarding, xor_overlap};
use crate::units::{CyclesPerSample, PerUser, Ppm, SampleTime, User};
use crate::wire::{EffectiveSnr, Feedback, Forwarded, Grant, MAX_BUNDLES, RoundTag, WireConfig};

/// What the relay measured of one user's burst.
#[derive(Clone, Debug)]
pub(super) struct Measured {
    /// Its arrival time minus its due time, in samples.
    pub(super) timing_error: i64,
    pub(super) cfo: CyclesPerSample,
    pub(super) sfo: Option<Ppm>,
    /// Slots that it filled.
    pub(super) slots: u8,
    /// The linear SNRs of some of its cells.
    pub(super) snrs: Vec<f32>,
    pub(super) cqi: EffectiveSnr,
    /// Its gains under the round's precoding plan, if there is one.
    pub(super) arrived: Option<Arrived>,
}

pub(super) struct Round {
    pub(super) tag: RoundTag,
    /// When its downlink started.
    start: SampleTime,
    pub(super) grant: Grant,
    /// The MCSs of the downlink that will forward it.
    downlink: DownlinkRates,
    /// The room that is scheduled in that downlink for precoding feedback.
    pub(super) feedback_room: TrailerSize,
    /// How it was precoded, or would have been.
    pub(super) plan: Option<PrecodingPlan>,
    pub(super) feedback: Option<Feedback>,
    pub(super) measured: PerUser<Option<Measured>>,
    packets: Vec<Decoded>,
    /// Failed collisions in the HARQ soft buffer, which an increment may yet decode.
    pub(super) buffered: u8,
    /// Whether the decoder missed its deadline.
    pub(super) is_late: bool,
    /// What the statistics are told of it.
    pub(super) record: RelayRound,
}

impl Round {
    pub(super) fn new(
        tag: RoundTag,
        start: SampleTime,
        grant: Grant,
        downlink: DownlinkRates,
        feedback_room: TrailerSize,
    ) -> Self {
        Self {
            tag,
            start,
            grant,
            downlink,
            feedback_room,
            plan: None,
            feedback: None,
            measured: PerUser::default(),
            packets: Vec::new(),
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
        self.grant.backoff = feedback.0.each_ref().map(|command| command.backoff);
        self.feedback = Some(feedback);
        trailer
    }

    /// Both users' gains under the precoding plan, if both bursts were received.
    pub(super) fn arrived(&self) -> Option<PerUser<&Arrived>> {
        let of = |user| self.measured[user].as_ref()?.arrived.as_ref();
        Some(PerUser {
            a: of(User::A)?,
            b: of(User::B)?,
        })
    }

    /// What the rate policy learns from the round. `None` if a user's burst was missed, which says
    /// nothing about its MCS. `mismatch` is that of the users' gains, if they were precoded.
    pub(super) fn outcome(&self, mismatch: Option<GainMismatch>) -> Option<RoundOutcome<'_>> {
        let of = |user: User| {
            let (measured, packets) = (self.measured[user].as_ref()?, self.packets.iter());
            let arrived = measured.arrived.as_ref();
            Some(UserOutcome {
                slots: measured.slots,
                decoded: packets
                    .filter(|packet| packet.holds(user))
                    .fold(0, |mask, packet| mask | 1 << packet.slot),
                sfo: measured.sfo,
                snrs: &measured.snrs,
                plain_snrs: arrived.and_then(|arrived| arrived.plain_snrs.as_deref()),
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
        })
    }

    /// Keeps and records the packets of one capture, and says whether any was kept. The downlink
    /// has room only for what was granted, and for each slot once, so other packets are dropped.
    pub(super) fn accept(&mut self, link: &Link, packets: Vec<Decoded>) -> bool {
        let known = self.packets.len();
        for packet in packets {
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
        let forwardable = self.decoded(link);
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

    /// With HARQ any MCS is valid, since an increment lowers its packet's MCS.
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
    pub(super) fn decoded(&self, link: &Link) -> PerUser<u32> {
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
        whole_bundles(&link.phy.wire, held, combined)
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
            .downlink
            .sections(
                &link.phy,
                runs.each_ref().map(|run| forwarding::length(run)),
            )
            .plan;
        forwarding::arrange(&link.phy, plan, &mut runs);
        let mut payload = vec![0; forwarding::length(&runs.a).max(forwarding::length(&runs.b))];
        let partner = |user: User, placed: &Placed| {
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
fn whole_bundles(wire: &WireConfig, held: PerUser<u32>, combined: u32) -> PerUser<u32> {
    PerUser::from_fn(|user| {
        (0..MAX_BUNDLES)
            .map(|bundle| wire.bundle_mask(bundle))
            .filter(|&bundle| {
                held[user] & bundle == bundle
                    && (combined & bundle == 0 || held[user.other()] & bundle == bundle)
            })
            .sum()
    })
}
