//! An uplink's grant, and the room that it takes on the timeline.

use super::link_adaptation::Choice;
use super::peer::Peer;
use super::planner::Needs;
use crate::link::control::{Grant, MAX_PACKETS};
use crate::link::mcs::Coding;
use crate::link::packet::PacketFormat;
use crate::link::timing::{Symbols, symbols_over};
use crate::link::{Link, Protocol};
use crate::modem::MAX_CELLS;
use crate::modem::numerology::{OVERHEAD_SYMBOLS, STAGGER_SYMBOLS};
use crate::units::{PerUser, Station, User};

/// Grants packets, and increments for up to `buffered` earlier ones.
pub(super) fn serve(peers: &mut PerUser<Peer>, link: &Link, choice: Choice, buffered: u8) -> Grant {
    let slots = most_slots(link, choice.downlink);
    let increments = if choice.together {
        buffered.min(Coding::MAX_INCREMENTS).min(slots - 1)
    } else {
        0
    };
    let packets = PerUser::from_fn(|user| {
        let format = link.format(choice.uplink);
        format.map_or(0, |format| {
            peers[user].grant(
                format.burst_packets().min(slots - increments),
                format.capacity(user),
            )
        })
    });
    Grant {
        together: choice.together,
        coding: Coding {
            mcs: choice.uplink,
            increments,
        },
        packets,
        ..Grant::default()
    }
}

/// The slots of each user that one downlink can forward. With nested MCSs its frames may be far
/// longer than the uplink's.
fn most_slots(link: &Link, downlink_mcs: u8) -> u8 {
    let copies = 1 + usize::from(link.settings.protocol == Protocol::Routing);
    let cells = |format: &PacketFormat| copies * format.cells(Station::Relay);
    let slots = MAX_CELLS / link.format(downlink_mcs).map_or(1, cells);
    slots.clamp(1, MAX_PACKETS.into()) as u8
}

/// Sets the grant's spacing, and says what the round needs.
pub(super) fn lay_out(
    grant: &mut Grant,
    downlink_mcs: u8,
    peers: &PerUser<Peer>,
    link: &Link,
) -> Needs {
    let burst = |from, coding, packets: u8| {
        (OVERHEAD_SYMBOLS + link.payload_symbols(from, coding, packets)) as Symbols
    };
    let bursts =
        PerUser::from_fn(|user| burst(Station::User(user), grant.coding, grant.packets[user]));
    let slack = symbols_over(link.allowances.slack);
    let (before, spacing, after) = if peers.a.is_aligned() && peers.b.is_aligned() {
        // A distant user starts early, and must have heard the downlink out by then.
        let advance = symbols_over(peers.a.advance().max(peers.b.advance()));
        (
            advance.min(slack),
            if grant.together {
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
    let longest = if grant.together {
        bursts.a.max(bursts.b)
    } else {
        bursts.b
    };
    let [a, b] = User::BOTH.map(|user| grant.slots(user));
    let forwarded = if link.settings.protocol == Protocol::Routing {
        a + b
    } else {
        a.max(b)
    };
    let forwarding = burst(
        Station::Relay,
        Coding {
            mcs: downlink_mcs,
            increments: 0,
        },
        if link.far_end.needs_forwarding() {
            forwarded
        } else {
            0
        },
    );
    Needs {
        before,
        uplink: (link.far_end.airtime(slack)).map_or(spacing + longest + after, |own| {
            link.uplink_symbols(grant) + own
        }),
        forwarding,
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
        let choice = Choice {
            uplink: 15,
            downlink: 0,
            together: true,
        };
        let grant = serve(&mut PerUser::default(), &link, choice, 5);
        assert_eq!((grant.coding.increments, grant.packets.a), (1, 1));
    }
}
