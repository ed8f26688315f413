//! Channel adapters: known pseudo-random bits that each station XORs onto its labels.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::units::{PerUser, Station, User};

/// What `station` XORs onto each label of `bits` bits. This is part of the air interface: the low
/// bits of the top byte of SplitMix64, seeded with 1 for A, 2 for B and 3 for the relay.
pub(super) fn flips(station: Station, bits: usize) -> impl Iterator<Item = u8> {
    let mut generator = SplitMix64::seed_from_u64(match station {
        Station::User(User::A) => 1,
        Station::User(User::B) => 2,
        Station::Relay | Station::Destination => 3,
    });
    std::iter::repeat_with(move || (generator.next_u64() >> 56) as u8 & ((1 << bits) - 1))
}

/// The first [`flips`] of every station.
#[derive(Clone)]
pub(super) struct Adapters {
    users: PerUser<Vec<u8>>,
    relay: Vec<u8>,
}

impl Adapters {
    /// With no `labels`, nothing is flipped.
    pub(super) fn new(bits: usize, labels: usize) -> Self {
        let first = |station| flips(station, bits).take(labels).collect();
        Self {
            users: PerUser::from_fn(|user| first(Station::User(user))),
            relay: first(Station::Relay),
        }
    }

    pub(super) fn of(&self, station: Station) -> &[u8] {
        match station {
            Station::User(user) => &self.users[user],
            Station::Relay | Station::Destination => &self.relay,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From seed 1, SplitMix64 gives 0x910a…, 0xbeeb…, 0xf893… and 0x71c1….
    #[test]
    fn the_sequence_is_that_of_the_air_interface() {
        let start: Vec<_> = flips(Station::User(User::A), 4).take(4).collect();
        assert_eq!(start, [0x1, 0xe, 0x8, 0x1]);
    }
}
