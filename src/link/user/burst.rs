//! Builds the burst with which a user answers a grant.

use super::sent::OwnPacket;
use crate::link::control::{Control, Grant, UplinkControl};
use crate::link::mcs::Coding;
use crate::link::precompensation::Precompensation;
use crate::link::{Link, Messages};
use crate::modem::Burst;
use crate::modem::numerology::{OVERHEAD_SYMBOLS, STAGGER_SYMBOLS, SYMBOL};
use crate::units::{SampleTime, Station, User};

/// The burst, and when the next may start. `packets` begin with those that get an increment.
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
    // A grant may name an MCS that this link lacks. It is then answered with a head alone.
    let coding = if packets.is_empty() {
        Coding::default()
    } else {
        grant.coding[user]
    };
    let span = match grant.together && !packets.is_empty() {
        true => link.longer_payload(&grant),
        false => link.payload_symbols(user, coding, packets.len() as u8 - coding.increments),
    };
    let bits = packets
        .iter()
        .map(|packet| &packet.bits[..])
        .collect::<Vec<_>>()
        .concat();
    let burst = Burst {
        coding: coding.field(),
        content: header.encode(&link.dialect),
        staggered: grant.together && user == User::A && !packets.is_empty(),
        spread_over: Some(span),
        offset: applied.cfo,
        backoff: grant.backoff[user],
        ..Burst::new(
            Station::User(user),
            applied.start,
            Messages { bits, extended_to },
        )
    };
    let pause = if burst.staggered { STAGGER_SYMBOLS } else { 0 };
    // Half of the last symbol is more than the tail, and leaves room for the timing advance to move.
    let length = (OVERHEAD_SYMBOLS + pause + span) * SYMBOL - SYMBOL / 2;
    (burst, applied.start + length as i64)
}
