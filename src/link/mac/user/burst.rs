//! Builds the burst with which a user answers a grant.

use crate::link::config::Link;
use crate::modem::Burst;
use crate::modem::numerology::{OVERHEAD_SYMBOLS, STAGGER_SYMBOLS, SYMBOL};
use crate::phy::{Messages, OwnPacket};
use crate::units::{SampleTime, Station, User};
use crate::wire::{Coding, Control, Feedback, Grant, UplinkControl};

/// Returns the burst, and the earliest start of the next one. HARQ increments come first in
/// `packets`.
pub(super) fn build(
    link: &Link,
    user: User,
    grant: Grant,
    header: UplinkControl,
    start: SampleTime,
    feedback: Option<&Feedback>,
    packets: &[OwnPacket],
) -> (Burst<Messages>, SampleTime) {
    let extended = packets.iter().filter(|packet| packet.origin.is_some());
    let extended_to: Vec<_> = extended.map(|packet| packet.mcs).collect();
    // A grant may name an MCS that this link lacks. The burst then has no payload.
    let coding = if packets.is_empty() {
        Coding::default()
    } else {
        grant.coding[user]
    };
    let span = match grant.collide && !packets.is_empty() {
        true => link.phy.longer_payload(&grant),
        false => link
            .phy
            .payload_symbols(user, coding, packets.len() as u8 - coding.increments),
    };
    let bits = packets
        .iter()
        .map(|packet| &packet.bits[..])
        .collect::<Vec<_>>()
        .concat();
    let feedback = feedback.filter(|_| !packets.is_empty());
    let burst = Burst {
        coding: coding.field(),
        content: header.encode(&link.phy.wire),
        staggered: grant.collide && user == User::A && !packets.is_empty(),
        spread_over: Some(span),
        offset: header.stamp.cfo,
        backoff: feedback.map_or(grant.backoff[user], |feedback| {
            feedback.commands[user].backoff
        }),
        precoder: feedback.map(|feedback| feedback.precoder(user).into()),
        ..Burst::new(Station::User(user), start, Messages { bits, extended_to })
    };
    let pause = if burst.staggered { STAGGER_SYMBOLS } else { 0 };
    // The overhead includes a symbol of gap after the burst. Half of it covers the tail, and the
    // other half lets the timing advance grow before the next burst.
    let length = (OVERHEAD_SYMBOLS + pause + span) * SYMBOL - SYMBOL / 2;
    (burst, start + length as i64)
}
