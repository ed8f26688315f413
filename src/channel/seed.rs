//! Random streams that leave each other alone.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::SplitMix64;

/// The generator behind every random draw of the channel.
pub(crate) type Generator = rand_xoshiro::Xoshiro256PlusPlus;

/// The root of a tree of generators. What one branch draws changes nothing in another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seed(pub(crate) u64);

impl Seed {
    pub(crate) fn branch(self, label: u64) -> Self {
        let scramble = |word| SplitMix64::seed_from_u64(word).next_u64();
        Self(scramble(scramble(self.0) ^ label))
    }

    pub(crate) fn generator(self) -> Generator {
        Generator::seed_from_u64(self.0)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn neighbouring_seeds_share_no_branch() {
        let leaves = (0..8000).map(|n| Seed(n / 400).branch(n / 20 % 20).branch(n % 20).0);
        assert_eq!(leaves.collect::<HashSet<_>>().len(), 8000);
    }
}
