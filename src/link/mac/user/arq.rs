//! Runs a user's selective-repeat ARQ in step with the relay's rounds.

use anyhow::Result;

use crate::link::arq::Transfer;
use crate::link::config::Link;
use crate::phy::{HarqReception, Key, OwnPacket};
use crate::units::User;
use crate::wire::{DownlinkControl, Grant, ROUNDS, RoundTag};

pub(super) struct Arq {
    pub(super) transfer: Transfer,
    epoch: Option<u16>,
    /// The latest round's number, unwrapped. It keeps increasing when the relay restarts.
    pub(super) round: u64,
    /// The rounds that the relay has in flight, as last seen.
    pub(super) depth: u8,
}

impl Arq {
    pub(super) fn new(transfer: Transfer) -> Self {
        Self {
            transfer,
            epoch: None,
            round: 0,
            depth: 1,
        }
    }

    /// Moves on to a downlink's round, and says whether the relay has restarted. A restart shows as
    /// a new epoch or, if the relay drew the same one again, as a round number that does not
    /// advance.
    pub(super) fn enter(&mut self, tag: RoundTag) -> bool {
        let known = self.epoch.replace(tag.epoch);
        let continues =
            known == Some(tag.epoch) && (1..ROUNDS / 2).contains(&tag.since(self.round));
        if !continues {
            // Packets in flight at the old relay are lost. Skipping a whole cycle of round numbers
            // keeps its rounds from being confused with the new relay's.
            self.transfer.mark_lost(|_| true);
            self.round += ROUNDS;
        }
        self.round += tag.since(self.round);
        known.is_some() && !continues
    }

    /// The number of the round that the latest downlink forwards, if it forwards one.
    pub(super) fn forwarded(&self, control: &DownlinkControl) -> Option<u64> {
        (control.forwarded.has_round()).then(|| self.round - u64::from(control.forwarded.age))
    }

    /// Takes the far end's packets from the latest downlink. A failed one is `None`.
    pub(super) fn receive(
        &mut self,
        control: &DownlinkControl,
        bodies: &[Option<Vec<u8>>],
        harq: Option<&HarqReception>,
    ) -> Result<()> {
        let age = control.forwarded.age;
        if let Some(closed) = self.forwarded(control) {
            // Under HARQ, older packets may still be on their way, and the trailer says how old.
            let oldest = harq.map_or(Some(age - 1), |it| {
                Some(it.control.as_ref()?.oldest.max(it.oldest_waiting))
            });
            self.transfer.advance(
                closed,
                oldest.map(|oldest| self.round - u64::from(oldest) - 1),
            );
            self.depth = age;
        }
        for (index, body) in bodies.iter().enumerate() {
            let age = harq.and_then(|it| it.ages.get(index)).unwrap_or(&age);
            if let Some(body) = body {
                self.transfer
                    .receive_sent_in(self.round - u64::from(*age), body)?;
            }
        }
        Ok(())
    }

    /// Reads what a grant's burst will need.
    ///
    /// A file is read for two full bursts more than are in flight. The backlog that the user reports
    /// must exceed what those grants allow, or the relay would grant less than it could. Interactive
    /// traffic is read only for this burst, since a packet can overtake others only in its own queue.
    pub(super) fn read_ahead(&mut self, link: &Link, user: User, grant: &Grant) -> Result<()> {
        let bytes = match self.transfer.is_interactive() {
            true => link.granted_bytes(user, grant),
            false => (u64::from(self.depth) + 2) * link.burst_capacity(user),
        };
        self.transfer.read_ahead(bytes as usize)
    }

    /// The new packets for the grant of `round`, from `first_slot` on and retransmissions first.
    /// There are fewer than granted if the data runs out.
    pub(super) fn packets(
        &mut self,
        link: &Link,
        user: User,
        round: u64,
        control: &DownlinkControl,
        first_slot: u8,
    ) -> Vec<OwnPacket> {
        let coding = control.grant.coding[user];
        let slots = first_slot..control.grant.slots(user);
        let mcs = |slot: u8| coding.in_slot(user, slot.into());
        let size = |slot| {
            link.phy
                .format(mcs(slot))
                .map_or(0, |format| format.body_bytes(user))
        };
        let bodies = self
            .transfer
            .compose(round, slots.clone(), control.grant.bundle().0, size);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::arq::in_memory;

    #[test]
    fn a_new_epoch_or_a_round_that_does_not_advance_is_a_restart_and_a_wrap_is_not() {
        let mut arq = Arq::new(in_memory(b"", 0).0);
        let tags = [(1, 4094), (1, 4095), (1, 2), (1, 2), (1, 0), (2, 1), (2, 2)];
        let restarts = tags.map(|(epoch, round)| arq.enter(RoundTag::new(epoch, round)));
        assert_eq!(restarts, [false, false, false, true, true, true, false]);
    }
}
