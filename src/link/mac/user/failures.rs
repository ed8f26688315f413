//! A user's packets that failed in a round without HARQ. With the repeat-accumulate scheme's
//! punctured code, some of them get an increment.
//!
//! An increment is the further part of the mother codeword that takes a packet from its MCS to the
//! next lower one. The relay combines it with the soft values that it has kept. A packet that gets
//! no increment is left to the selective-repeat ARQ.

use crate::phy::OwnPacket;
use crate::units::User;
use crate::wire::DownlinkControl;

/// A user's packets in the forwarded round that the relay failed to decode.
#[derive(Default)]
pub(super) struct Failures {
    /// Those that get an increment, in the first slots of this round.
    pub(super) extended: Vec<OwnPacket>,
    /// Their old slots, as a mask.
    pub(super) extends: u32,
    /// The slots of the others.
    pub(super) abandoned: Vec<u8>,
}

impl Failures {
    /// `sent` are the user's packets of the forwarded round. The granted increments go to the first
    /// failed ones that are not yet at MCS 0, which is the whole codeword.
    pub(super) fn sort(sent: Vec<OwnPacket>, user: User, control: &DownlinkControl) -> Self {
        let (forwarded, mut failures) = (control.forwarded, Self::default());
        let tag = control.tag.earlier_by(forwarded.age);
        for (slot, packet) in (0..)
            .zip(sent)
            .filter(|(slot, _)| !forwarded.has(user, *slot))
        {
            if failures.extended.len() < control.grant.coding[user].increments.into()
                && packet.mcs > 0
            {
                failures.extended.push(OwnPacket {
                    mcs: packet.mcs - 1,
                    origin: packet.origin.or(Some((tag, slot))),
                    ..packet
                });
                failures.extends |= 1 << slot;
            } else {
                failures.abandoned.push(slot);
            }
        }
        failures
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::RoundTag;

    #[test]
    fn the_granted_increments_go_to_the_first_failed_packets_that_are_not_whole() {
        let mut control = DownlinkControl {
            tag: RoundTag::new(7, 10),
            ..DownlinkControl::default()
        };
        (control.forwarded.age, control.forwarded.decoded.a) = (3, 0b00010);
        control.grant.coding.a.increments = 2;
        let first_sent = Some((RoundTag::new(7, 4), 6));
        let sent =
            [(0, None), (5, None), (4, first_sent), (5, None), (5, None)].map(|(mcs, origin)| {
                OwnPacket {
                    bits: Vec::new(),
                    mcs,
                    origin,
                }
            });
        let failures = Failures::sort(sent.into(), User::A, &control);
        let extended: Vec<_> = failures
            .extended
            .iter()
            .map(|packet| (packet.mcs, packet.origin))
            .collect();
        assert_eq!(
            extended,
            [(3, first_sent), (4, Some((RoundTag::new(7, 7), 3)))]
        );
        assert_eq!(
            (failures.extends, failures.abandoned),
            (0b01100, vec![0, 4])
        );
    }
}
