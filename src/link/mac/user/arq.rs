//! A user's end of the ARQ, in step with the relay's rounds.

use anyhow::Result;

use crate::link::arq::Transfer;
use crate::link::config::Link;
use crate::phy::{Key, OwnPacket};
use crate::units::User;
use crate::wire::{DownlinkControl, ROUNDS, RoundTag};

pub(super) struct Arq {
    pub(super) transfer: Transfer,
    epoch: Option<u16>,
    /// The latest round, counted on without wrapping, also from one epoch to the next.
    pub(super) round: u64,
}

impl Arq {
    pub(super) fn new(transfer: Transfer) -> Self {
        Self {
            transfer,
            epoch: None,
            round: 0,
        }
    }

    /// Moves on to a downlink's round, and says whether the relay has restarted. One that has drawn
    /// its old epoch again shows by rounds that do not advance.
    pub(super) fn enter(&mut self, tag: RoundTag) -> bool {
        let known = self.epoch.replace(tag.epoch);
        let goes_on = known == Some(tag.epoch) && (1..ROUNDS / 2).contains(&tag.since(self.round));
        if !goes_on {
            // Whatever the old relay held is gone. The jump keeps all older rounds out of reach.
            self.transfer.lose(|_| true);
            self.round += ROUNDS;
        }
        self.round += tag.since(self.round);
        known.is_some() && !goes_on
    }

    /// Takes what has come from the far end, once `round` has been forwarded.
    pub(super) fn receive(&mut self, round: u64, bodies: &[Option<Vec<u8>>]) -> Result<()> {
        self.transfer.advance(round);
        bodies
            .iter()
            .flatten()
            .try_for_each(|body| self.transfer.receive(body))
    }

    /// The relay must see a backlog that outlasts the grants which are already on their way.
    pub(super) fn read_ahead(&mut self, link: &Link, user: User, age: u8) -> Result<()> {
        self.transfer
            .read_ahead((usize::from(age) + 2) * link.burst_capacity(user) as usize)
    }

    /// New packets, lost bytes first, as many as are granted and needed.
    pub(super) fn packets(
        &mut self,
        link: &Link,
        user: User,
        control: &DownlinkControl,
    ) -> Vec<OwnPacket> {
        let coding = control.grant.coding[user];
        let slots = coding.increments..control.grant.slots(user);
        let mcs = |slot: u8| coding.in_slot(user, slot.into());
        let size = |slot| {
            link.phy
                .format(mcs(slot))
                .map_or(0, |format| format.body_bytes(user))
        };
        let bodies = self
            .transfer
            .compose(self.round, slots.clone(), link.phy.wire.bundle(), size);
        let packet = |(slot, body): (u8, Vec<u8>)| {
            let bits = link.phy.format(mcs(slot))?.attach_crc(
                user,
                Key::of(user, control.tag, slot),
                &body,
            );
            Some(OwnPacket {
                bits,
                mcs: mcs(slot),
                origin: None,
            })
        };
        slots.zip(bodies).map_while(packet).collect()
    }
}
