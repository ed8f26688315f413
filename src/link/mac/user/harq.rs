//! HARQ with incremental redundancy at a user: which failed packets get an increment.

use crate::phy::OwnPacket;
use crate::units::User;
use crate::wire::DownlinkControl;

/// The forwarded round's packets that the relay failed on.
#[derive(Default)]
pub(super) struct Failures {
    /// Those that go on in the first slots of this round.
    pub(super) extended: Vec<OwnPacket>,
    /// Their old slots, as a mask.
    pub(super) extends: u32,
    /// The slots of the others.
    pub(super) abandoned: Vec<u8>,
}

impl Failures {
    /// `sent` are the user's packets of that round. The first of those that can be extended get
    /// the increments that are granted.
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
