//! Channel adapters: known pseudo-random bits that each station XORs onto its labels.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::units::{Station, User};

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
