//! Builds the burst with which a user answers a grant.

use super::sent::OwnPacket;
use crate::link::control::{Control, Grant, UplinkControl};
use crate::link::mcs::Coding;
use crate::link::precompensation::Precompensation;
use crate::link::{Link, Messages};
use crate::modem::Burst;
use crate::modem::numerology::{OVERHEAD_SYMBOLS, STAGGER_SYMBOLS, SYMBOL};
use crate::units::{SampleTime, Station, User};

/// The burst, and when it ends. `packets` begin with those that get an increment.
pub(super) fn build(
    link: &Link,
    user: User,
    grant: Grant,
    header: UplinkControl,
    applied: Precompensation,
    packets: &[OwnPacket],
) -> (Burst<Messages>, SampleTime) {
    let extended = packets.iter().filter(|packet| packet.origin.is_some());
    let extended_to: Vec<_> = extended.map(|packet| packet.mcs).collect();
    let coding = Coding {
        increments: extended_to.len() as u8,
        // A grant may name one that this link lacks. It is then answered with a head alone.
        mcs: link
            .format(grant.coding.mcs)
            .map_or(0, |_| grant.coding.mcs),
    };
    let bits = packets
        .iter()
        .map(|packet| &packet.bits[..])
        .collect::<Vec<_>>()
        .concat();
    let most = grant.packets.a.max(grant.packets.b);
    let own = link.payload_symbols(
        Station::User(user),
        coding,
        packets.len() as u8 - coding.increments,
    );
    let span = if grant.together && own > 0 {
        link.payload_symbols(Station::User(user), coding, most)
    } else {
        own
    };
    let burst = Burst {
        coding: coding.into(),
        content: header.encode(link.fingerprint),
        staggered: grant.together && user == User::A && !packets.is_empty(),
        spread_over: Some(span),
        offset: applied.cfo,
        backoff: applied.backoff,
        ..Burst::new(
            Station::User(user),
            applied.start,
            Messages { bits, extended_to },
        )
    };
    let pause = if burst.staggered { STAGGER_SYMBOLS } else { 0 };
    (
        burst,
        applied.start + ((OVERHEAD_SYMBOLS + pause + span) * SYMBOL - SYMBOL / 2) as i64,
    )
}
