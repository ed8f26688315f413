//! Counts what the relay has decoded and forwarded, and in which MCSs.

use super::status::{Leg, RateUse, RelayStatus};
use crate::link::config::Link;
use crate::phy::{Decoded, FramePlan, Mcs};
use crate::units::{PerUser, Station, User};
use crate::wire::{Forwarded, Grant};

fn count(rates: &mut Vec<RateUse>, leg: Leg, sender: Station, mcs: &Mcs, frames: usize) {
    let frames = frames as u64;
    match rates
        .iter_mut()
        .find(|rate| rate.leg == leg && rate.mcs == mcs.name)
    {
        Some(rate) => rate.frames += frames,
        None => rates.push(RateUse {
            leg,
            mcs: mcs.name.clone(),
            bits_per_symbol: mcs.efficiency_of(sender),
            frames,
        }),
    }
}

/// Puts the most used of each leg first.
fn rank(rates: &mut [RateUse]) {
    rates.sort_by_key(|rate| (rate.leg as u8, std::cmp::Reverse(rate.frames)));
}

/// Takes the packets of one capture, of which those in the `usable` slots count.
pub(crate) fn count_uplink(
    status: &mut RelayStatus,
    link: &Link,
    packets: &[Decoded],
    usable: PerUser<u32>,
    precoded: bool,
) {
    let mut collided = PerUser::both(0u32);
    for (user, leg) in User::BOTH.into_iter().zip([Leg::A, Leg::B]) {
        for packet in packets
            .iter()
            .filter(|packet| packet.holds(user) && usable[user] >> packet.slot & 1 == 1)
        {
            status.users[user].packets_decoded += 1;
            status.users[user].packets_collided += u64::from(packet.collided);
            status.users[user].packets_aligned += u64::from(packet.collided && precoded);
            collided[user] |= u32::from(packet.collided) << packet.slot;
            if let Some((mcs, format)) = link
                .modes()
                .get(packet.mcs)
                .zip(link.phy.format(packet.mcs))
            {
                count(
                    &mut status.rates,
                    leg,
                    Station::User(user),
                    mcs,
                    format.frames(),
                );
            }
        }
    }
    rank(&mut status.rates);
    status.collisions_decoded += u64::from((collided.a & collided.b).count_ones());
}

/// Takes a downlink of this many message bits.
pub(crate) fn count_downlink(
    status: &mut RelayStatus,
    link: &Link,
    forwarded: &Forwarded,
    plan: FramePlan,
    mut bits: usize,
) {
    for mcs in (0..).map_while(|frame| link.modes().get(plan.mcs(frame))) {
        if bits == 0 {
            break;
        }
        count(&mut status.rates, Leg::Down, Station::Relay, mcs, 1);
        bits = bits.saturating_sub(mcs.scheme.message_bits(Station::Relay));
    }
    rank(&mut status.rates);
    for user in User::BOTH {
        let sent_in = forwarded
            .slots(user)
            .map(|slot| forwarded.coding[user].in_slot(user, slot.into()));
        for format in sent_in.filter_map(|mcs| link.phy.format(mcs)) {
            status.users[user].packets_forwarded += 1;
            status.users[user].bytes_forwarded += format.capacity(user);
        }
    }
}

/// Shows a grant's rate as the link's.
pub(crate) fn note_rate(status: &mut RelayStatus, link: &Link, grant: &Grant) {
    let slots = User::BOTH
        .into_iter()
        .flat_map(|user| [0, 1].map(|slot| grant.coding[user].in_slot(user, slot)));
    status.bits_per_symbol = slots
        .filter_map(|mcs| link.modes().get(mcs))
        .map(|mcs| mcs.efficiency() / 4.0)
        .sum();
    status.colliding = grant.together;
}
