//! The pseudo-random choices that define a code.

/// SplitMix64, written out: its draws are part of the air interface, and no dependency's update
/// may change them.
pub(crate) struct Prng(u64);

impl Prng {
    pub(crate) fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// A number from 0 up to `bound`, by scaling the top half of the next output.
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut mixed = self.0;
        for (shift, factor) in [(30, 0xbf58_476d_1ce4_e5b9), (27, 0x94d0_49bb_1331_11eb)] {
            mixed = (mixed ^ mixed >> shift).wrapping_mul(factor);
        }
        ((((mixed ^ mixed >> 31) >> 32) * bound as u64) >> 32) as usize
    }

    /// The Fisher-Yates shuffle, from the last index down.
    pub(crate) fn shuffled<T>(&mut self, items: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut items: Vec<_> = items.into_iter().collect();
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
        items
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngCore, SeedableRng};
    use rand_xoshiro::SplitMix64;

    use super::*;

    #[test]
    fn the_draws_are_those_of_splitmix64() {
        let (mut ours, mut theirs) = (Prng::new(7), SplitMix64::seed_from_u64(7));
        for _ in 0..100 {
            assert_eq!(ours.below(1 << 31) as u64, theirs.next_u64() >> 33);
        }
    }
}
