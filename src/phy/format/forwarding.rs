//! Where a downlink puts the packets that it forwards.
//!
//! Each user's packets are laid end to end. The two runs of bits are XORed, or with routing follow
//! each other, and the result is cut into frames of the downlink's own MCSs.

use std::ops::Range;

use super::config::PhyConfig;
use super::frame_plan::FramePlan;
use crate::units::{PerUser, Station, User};
use crate::wire::{Coding, Forwarded, ForwardedGroup, Protocol, Split, slots_of};

/// The MCSs that a downlink may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct DownlinkRates {
    /// The MCS of the bits that both users need.
    pub(crate) both: u8,
    /// The MCS of the bits that only this user needs.
    pub(crate) to: PerUser<u8>,
}

/// The size and coding of a downlink's payload. It has one section, or two with different MCSs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sections {
    pub(crate) plan: FramePlan,
    pub(crate) frames: usize,
    pub(crate) cells: usize,
}

impl DownlinkRates {
    pub(crate) fn uniform(mcs: u8) -> Self {
        Self {
            both: mcs,
            to: PerUser::both(mcs),
        }
    }

    /// The frames for this many bits from each user. Fewer bits never take more cells.
    pub(crate) fn sections(self, phy: &PhyConfig, bits: PerUser<usize>) -> Sections {
        let longer = if bits.a >= bits.b { User::A } else { User::B };
        let is_routed = phy.protocol == Protocol::Routing;
        let (first, first_bits, second) = match is_routed {
            true => (self.to.b, bits.a, self.to.a),
            false => (self.both, bits.a.min(bits.b), self.to[longer.other()]),
        };
        let all_bits = if is_routed {
            bits.a + bits.b
        } else {
            bits[longer]
        };
        let entry = |mcs: u8| &phy.modes.all()[usize::from(mcs)];
        let frame_bits = |mcs| entry(mcs).scheme.message_bits(Station::Relay);
        let before = first_bits.div_ceil(frame_bits(first));
        let rest = if is_routed {
            bits.b
        } else {
            all_bits.saturating_sub(before * frame_bits(first))
        };
        let after = rest.div_ceil(frame_bits(second));
        let (mcs, split, frames) = match (before, after) {
            (0, _) => (second, Split::default(), after),
            (_, 0) => (first, Split::default(), before),
            _ if first == second || before > Split::LATEST.into() => {
                let mcs = first.min(second);
                (mcs, Split::default(), all_bits.div_ceil(frame_bits(mcs)))
            }
            _ => (
                first,
                Split {
                    after: before as u8,
                    mcs: second,
                },
                before + after,
            ),
        };
        Sections {
            plan: FramePlan {
                split,
                ..FramePlan::plain(Station::Relay, Coding::of(mcs))
            },
            frames,
            // Only the entries of a table are mixed, and their frames are of one length.
            cells: frames * entry(mcs).symbols(Station::Relay),
        }
    }
}

/// One user's packet in a downlink's message bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ForwardedPacket {
    /// How many rounds before the downlink it was sent, and in which slot.
    pub(crate) age: u8,
    pub(crate) slot: u8,
    /// The MCS that it had on the uplink.
    pub(crate) mcs: u8,
    pub(crate) bits: Range<usize>,
}

impl ForwardedPacket {
    /// Whether two packets have the same MCS and the same bits of the downlink. Their scheme's own
    /// combination then applies, and otherwise a plain XOR.
    pub(crate) fn matches(&self, other: &Self) -> bool {
        (self.mcs, &self.bits) == (other.mcs, &other.bits)
    }
}

/// Each user's packets, as if its run began at bit zero. `None` if an MCS does not exist.
pub(crate) fn runs(
    phy: &PhyConfig,
    forwarded: &Forwarded,
) -> Option<PerUser<Vec<ForwardedPacket>>> {
    let [a, b] = User::BOTH.map(|user| {
        let packet = |slot| (forwarded.age, forwarded.coding[user], slot);
        run(phy, user, forwarded.slots(user).map(packet))
    });
    Some(PerUser { a: a?, b: b? })
}

/// The same for a downlink of HARQ, whose packets may come from several rounds.
pub(crate) fn runs_of_groups(
    phy: &PhyConfig,
    groups: &[ForwardedGroup],
) -> Option<PerUser<Vec<ForwardedPacket>>> {
    let [a, b] = User::BOTH.map(|user| {
        let own = groups.iter().filter(|group| group.user == user);
        let packets = own.flat_map(|it| slots_of(it.slots).map(|slot| (it.age, it.coding, slot)));
        run(phy, user, packets)
    });
    Some(PerUser { a: a?, b: b? })
}

/// Lays a user's packets end to end. Each is given by its age, its round's MCSs and its slot.
fn run(
    phy: &PhyConfig,
    user: User,
    packets: impl Iterator<Item = (u8, Coding, u8)>,
) -> Option<Vec<ForwardedPacket>> {
    let mut end = 0;
    let place = |(age, coding, slot): (u8, Coding, u8)| {
        let (mcs, start) = (coding.in_slot(user, slot.into()), end);
        end += phy.format(mcs)?.forwarded_bits();
        Some(ForwardedPacket {
            age,
            slot,
            mcs,
            bits: start..end,
        })
    };
    packets.map(place).collect()
}

/// The bit at which a run ends.
pub(crate) fn length(run: &[ForwardedPacket]) -> usize {
    run.last().map_or(0, |last| last.bits.end)
}

/// With routing, moves B's run behind A's: to the second section, if there is one.
pub(crate) fn arrange(phy: &PhyConfig, plan: FramePlan, runs: &mut PerUser<Vec<ForwardedPacket>>) {
    if phy.protocol != Protocol::Routing {
        return;
    }
    let first = phy
        .modes
        .get(plan.coding.mcs)
        .map_or(0, |mcs| mcs.scheme.message_bits(Station::Relay));
    let start = length(&runs.a).max(usize::from(plan.split.after) * first);
    for packet in &mut runs.b {
        packet.bits = start + packet.bits.start..start + packet.bits.end;
    }
}

/// XORs `term` into `sum` where they overlap. Among the downlink's bits, `sum` starts at `to` and
/// `term` at `from`.
pub(crate) fn xor_overlap(sum: &mut [u8], to: usize, term: &[u8], from: usize) {
    let (sum, term) = (
        sum.iter_mut().skip(from.saturating_sub(to)),
        term.iter().skip(to.saturating_sub(from)),
    );
    sum.zip(term).for_each(|(sum, term)| *sum ^= term);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::link::tests::network::link_of;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn the_frames_hold_every_bit_and_losses_never_lengthen_a_downlink(
            protocol in prop::sample::select(&["pnc", "routing"][..]),
            [both, a, b] in [0..19u8, 0..19u8, 0..19u8],
            bits in [0..60_000usize, 0..60_000usize],
            kept in [0.0..=1.0f64, 0.0..=1.0f64],
        ) {
            let link = link_of(&format!("--rate auto --protocol {protocol}"));
            let rates = DownlinkRates { both, to: PerUser { a: a.max(both), b: b.max(both) } };
            let granted = PerUser::from_fn(|user| bits[user as usize]);
            let decoded = PerUser::from_fn(|user| (granted[user] as f64 * kept[user as usize]) as usize);
            let sections = rates.sections(&link.phy, decoded);
            let frame_bits = |frame| link.modes().all()[usize::from(sections.plan.mcs(frame))].scheme.message_bits(Station::Relay);
            let needed = if protocol == "pnc" { decoded.a.max(decoded.b) } else { decoded.a + decoded.b };
            prop_assert!((0..sections.frames).map(frame_bits).sum::<usize>() >= needed);
            prop_assert!(sections.cells <= rates.sections(&link.phy, granted).cells);
        }
    }
}
