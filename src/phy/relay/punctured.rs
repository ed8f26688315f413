//! The repeat-accumulate scheme's HARQ at the relay: the collisions that failed, and wait for
//! symbols that were punctured.

use crate::modem::Observation;
use crate::wire::RoundTag;

/// A round, and a slot in it.
pub(super) type SlotId = (RoundTag, u8);

/// Every cell received so far of a collision that has not been decoded.
struct Entry {
    /// The slot of its latest transmission.
    slot: SlotId,
    /// The MCS whose frame is as long as these cells. Each increment lowers it by one.
    mcs: u8,
    observation: Observation,
}

#[derive(Default)]
pub(super) struct PuncturedFrames(Vec<Entry>);

impl PuncturedFrames {
    /// Keeps a failed frame. `mcs` must be above 0, so that an increment exists.
    pub(super) fn store(&mut self, slot: SlotId, mcs: u8, observation: Observation) {
        self.0.push(Entry {
            slot,
            mcs,
            observation,
        });
    }

    /// Drops what is more than `age` rounds older than `now`. An age of zero names no round.
    pub(super) fn expire(&mut self, age: u8, now: RoundTag) {
        self.0
            .retain(|entry| age == 0 || entry.slot.0.is_within(age, now));
    }

    /// Code combining: takes out the frame of `slot`, and gives it with the increment appended,
    /// together with its new MCS.
    pub(super) fn combine(
        &mut self,
        slot: SlotId,
        increment: Observation,
    ) -> Option<(Observation, u8)> {
        let entry = self.0.extract_if(.., |entry| entry.slot == slot).next()?;
        Some((entry.observation.extended(increment)?, entry.mcs - 1))
    }
}
