//! HARQ with incremental redundancy at the relay: the soft buffer of collisions that failed.

use crate::modem::Observation;
use crate::wire::RoundTag;

/// A round, and a slot in it.
pub(super) type Place = (RoundTag, u8);

/// All that has come of a collision which has not decoded yet.
struct Entry {
    /// Where its latest part came.
    place: Place,
    /// The MCS whose frame it now amounts to.
    mcs: u8,
    observation: Observation,
}

#[derive(Default)]
pub(super) struct SoftBuffer(Vec<Entry>);

impl SoftBuffer {
    /// Keeps a frame of an MCS that has a lower one to be extended to.
    pub(super) fn store(&mut self, place: Place, mcs: u8, observation: Observation) {
        self.0.push(Entry {
            place,
            mcs,
            observation,
        });
    }

    /// Drops what is more than `age` rounds older than `now`.
    pub(super) fn expire(&mut self, age: u8, now: RoundTag) {
        self.0.retain(|entry| entry.place.0.is_within(age, now));
    }

    /// Takes out the frame at `place`, and gives it with the increment added, and its new MCS.
    pub(super) fn combine(
        &mut self,
        place: Place,
        increment: Observation,
    ) -> Option<(Observation, u8)> {
        let entry = self.0.extract_if(.., |entry| entry.place == place).next()?;
        Some((entry.observation.extended(increment)?, entry.mcs - 1))
    }
}
