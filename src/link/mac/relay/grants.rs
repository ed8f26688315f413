//! Turns a choice of rates into a grant, and works out the airtime of its round.

use super::timeline::RoundAirtime;
use crate::link::adaptation::RateChoice;
use crate::link::config::{Link, Symbols, symbols_covering};
use crate::modem::numerology::{OVERHEAD_SYMBOLS, STAGGER_SYMBOLS, symbols_for};
use crate::modem::{MAX_CELLS, TrailerSize};
use crate::phy::{DownlinkRates, PacketFormat};
use crate::units::{PerUser, Station, User};
use crate::wire::{Bundle, Coding, Grant, Protocol};

/// Grants the chosen packets and, in a collision, HARQ increments for up to `buffered` failed ones.
/// At least one slot is left for a new packet, which carries the acknowledgement. Bundles are whole.
pub(super) fn grant(link: &Link, choice: RateChoice, buffered: u8) -> Grant {
    let slots = most_slots(link, choice.downlink.both);
    let increments = if choice.collide {
        buffered.min(Coding::MAX_INCREMENTS).min(slots - 1)
    } else {
        0
    };
    let bundle = Bundle::for_packets(choice.packets.a.max(choice.packets.b));
    Grant {
        collide: choice.collide,
        coding: choice.coding.map(|coding| Coding {
            increments,
            ..coding
        }),
        packets: choice
            .packets
            .map(|packets| packets.next_multiple_of(bundle.0).min(slots - increments)),
        backoff: choice.backoff,
        ..Grant::default()
    }
}

/// The most slots of each user that one downlink can forward. With HARQ, the downlink's frames may
/// be far longer than the uplink's.
fn most_slots(link: &Link, downlink_mcs: u8) -> u8 {
    let copies = 1 + usize::from(link.settings.protocol == Protocol::Routing);
    let cells = |format: &PacketFormat| copies * format.cells(Station::Relay);
    let slots =
        (MAX_CELLS - TrailerSize::LARGEST.cells()) / link.phy.format(downlink_mcs).map_or(1, cells);
    slots.clamp(1, link.phy.wire.most_packets().into()) as u8
}

/// Sets the grant's spacing between A and B, and returns the round's airtime.
///
/// `advance` is the larger timing advance if both users are synchronised. If they are not, each
/// burst gets the slack as a guard time on both sides. The downlink that forwards the round gets
/// `feedback_room` for its trailer.
pub(super) fn lay_out(
    grant: &mut Grant,
    downlink: DownlinkRates,
    feedback_room: TrailerSize,
    advance: Option<i64>,
    link: &Link,
) -> RoundAirtime {
    let burst = |payload: usize| (OVERHEAD_SYMBOLS + payload) as Symbols;
    let bursts = PerUser::from_fn(|user| {
        burst(
            link.phy
                .payload_symbols(user, grant.coding[user], grant.packets[user]),
        )
    });
    let slack = symbols_covering(link.timing.slack);
    let (before, spacing, after) = if let Some(advance) = advance {
        // A distant user starts early by its timing advance, and must have received the whole
        // downlink by then.
        (
            symbols_covering(advance).min(slack),
            if grant.collide {
                STAGGER_SYMBOLS as Symbols
            } else {
                bursts.a
            },
            0,
        )
    } else {
        (slack, bursts.a + 2 * slack, slack)
    };
    grant.spacing = spacing as u32;
    let longest = if grant.collide {
        bursts.a.max(bursts.b)
    } else {
        bursts.b
    };
    let bits = PerUser::from_fn(|user: User| {
        let slots = 0..if link.phy.far_end.needs_forwarding() {
            grant.slots(user)
        } else {
            0
        };
        link.phy
            .formats_in(user, grant.coding[user], slots)
            .map(PacketFormat::forwarded_bits)
            .sum()
    });
    RoundAirtime {
        before,
        uplink: link
            .report_airtime(slack)
            .map_or(spacing + longest + after, |own| {
                link.uplink_symbols(grant) + own
            }),
        forwarding: burst(symbols_for(
            downlink.sections(&link.phy, bits).cells + feedback_room.cells(),
        )),
        feedback_room,
        idle: 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::tests::network::link_of;

    #[test]
    fn no_more_is_granted_than_a_downlinks_header_can_announce() {
        // Whole frames of 90,000 cells, of which two fit in 18 bits.
        let link = link_of("--scheme ra --rate auto --message-bits 60000");
        let choice = RateChoice {
            coding: PerUser::both(Coding::of(15)),
            packets: PerUser::both(3),
            collide: true,
            ..RateChoice::default()
        };
        let grant = grant(&link, choice, 5);
        assert_eq!((grant.coding.a.increments, grant.packets.a), (1, 1));
    }

    #[test]
    fn increments_go_only_in_a_collision_and_displace_new_packets_from_a_full_burst() {
        let link = link_of("");
        let granted = |collide, buffered| {
            let choice = RateChoice {
                packets: PerUser { a: 15, b: 2 },
                collide,
                ..RateChoice::default()
            };
            let grant = grant(&link, choice, buffered);
            (grant.coding.b.increments, grant.packets.a, grant.packets.b)
        };
        assert_eq!(granted(true, 3), (3, 12, 2));
        assert_eq!(granted(true, 9), (7, 8, 2));
        assert_eq!(granted(false, 3), (0, 15, 2));
    }

    #[test]
    fn packets_go_in_pairs_only_if_either_user_has_more_than_fifteen() {
        let link = link_of("--rate auto");
        for (asked, granted) in [([15, 1], [15, 1]), ([17, 1], [18, 2]), ([3, 30], [4, 30])] {
            let choice = RateChoice {
                packets: PerUser::from_fn(|user| asked[user as usize]),
                ..RateChoice::default()
            };
            let PerUser { a, b } = grant(&link, choice, 0).packets;
            assert_eq!([a, b], granted);
        }
    }

    /// The spacing, the guard time before the uplink, the uplink and the downlink, for two packets
    /// of A and one of B. A packet is 24 symbols, a burst's overhead 18, and the slack 29.
    fn layout(flags: &str, collide: bool, advance: Option<i64>) -> [Symbols; 4] {
        let mut grant = Grant {
            collide,
            packets: PerUser { a: 2, b: 1 },
            ..Grant::default()
        };
        let airtime = lay_out(
            &mut grant,
            DownlinkRates::default(),
            TrailerSize::NONE,
            advance,
            &link_of(flags),
        );
        [
            grant.spacing.into(),
            airtime.before,
            airtime.uplink,
            airtime.forwarding,
        ]
    }

    #[test]
    fn a_collision_overlaps_the_payloads_and_leaves_room_for_the_timing_advance() {
        assert_eq!(layout("", true, Some(200)), [18, 2, 18 + 66, 66]);
        assert_eq!(layout("", true, Some(50_000))[1], 29);
    }

    #[test]
    fn separate_bursts_follow_each_other_and_routing_forwards_both() {
        assert_eq!(
            layout("--protocol xor-relay", false, Some(0)),
            [66, 0, 66 + 42, 66]
        );
        assert_eq!(
            layout("--protocol routing", false, Some(0)),
            [66, 0, 66 + 42, 18 + 72]
        );
    }

    #[test]
    fn unsynchronised_users_get_the_slack_on_both_sides() {
        let spacing = 66 + 2 * 29;
        assert_eq!(
            layout("", false, None),
            [spacing, 29, spacing + 42 + 29, 66]
        );
    }
}
