//! Which columns of a repeat-accumulate code are sent, and in what order.

use serde::{Deserialize, Serialize};

use super::RepeatAccumulate;
use crate::code::Prng;

/// How a repeat-accumulate code is punctured to a higher rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Puncture {
    /// Choice of locations and symbols: runs as short as possible, at random places
    Cls,
    /// Any of the accumulator's outputs
    Random,
    /// Grouping and sorting: first the outputs that the decoder recovers soonest
    Gs,
    /// Sends the message bits, then evenly spaced outputs; the only one that decodes at rate 0.9
    Systematic,
}

impl Puncture {
    /// Whether the columns of a higher rate are the first of those of any lower rate.
    pub(crate) fn nests(self) -> bool {
        self != Self::Cls
    }

    /// The `count` columns that are sent: two or more, and at most as many as the chain has.
    /// Neighbours in the chain are sent far apart, so that one fade does not hit both.
    pub(crate) fn sent(self, code: &RepeatAccumulate, count: usize, prng: &mut Prng) -> Vec<u32> {
        let length = code.length();
        let order = match self {
            Self::Cls => cls(length, count, prng),
            Self::Random => prng.shuffled(0..length),
            Self::Gs => grouped_and_sorted(length, code.repeat(), prng),
            Self::Systematic => (length..length + code.message_bits())
                .chain(evenly_spaced(length))
                .collect(),
        };
        order[..count].iter().map(|&column| column as u32).collect()
    }
}

/// Section III-C of You et al.: runs of equal length go into random gaps between the sent places.
fn cls(length: usize, count: usize, prng: &mut Prng) -> Vec<usize> {
    let (mut left, gaps) = (length - count, count - 1);
    let longest = left.div_ceil(gaps);
    let mut runs = vec![0; count];
    for gap in prng.shuffled(1..count) {
        runs[gap] = longest.min(left);
        left -= runs[gap];
    }
    let places = runs.iter().scan(0, |next, run| {
        *next += run + 1;
        Some(*next - 1)
    });
    prng.shuffled(places)
}

/// The method of Ha, Kim, Klinc and McLaughlin, which has a closed form on a chain.
///
/// Grouping keeps one place in every `period`, which reaches rate 1, and makes a place that lies
/// k from the nearest kept one k-step recoverable. Group 1 is punctured first, and within a group
/// first the side that leaves each punctured place both of its checks. Ties fall at random.
fn grouped_and_sorted(length: usize, period: usize, prng: &mut Prng) -> Vec<usize> {
    let mut places = prng.shuffled(0..length);
    places.sort_by_key(|place| {
        let ahead = (length - 1 - place) % period;
        let steps = ahead.min(period - ahead);
        (steps > 0, std::cmp::Reverse(steps), steps != ahead)
    });
    places
}

/// Van der Corput's sequence from the chain's end: the gaps of any start of it differ by about a
/// factor of two at most.
fn evenly_spaced(length: usize) -> impl Iterator<Item = usize> {
    let mut is_taken = vec![false; length];
    (0..length.next_power_of_two() as u32)
        .map(move |index| ((u64::from(index.reverse_bits()) * length as u64) >> 32) as usize)
        .filter(move |&back| !std::mem::replace(&mut is_taken[back], true))
        .map(move |back| length - 1 - back)
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn code(message_bits: usize, repeat: usize) -> RepeatAccumulate {
        RepeatAccumulate::random(message_bits, repeat, &mut Prng::new(0))
    }

    /// How many gaps between sent places of the chain hold no punctured one, one, two and more.
    fn runs(puncture: Puncture, count: usize) -> [usize; 4] {
        let mut sent = puncture.sent(&code(512, 3), count, &mut Prng::new(1));
        sent.sort_unstable();
        let mut runs = [0; 4];
        for two in sent.windows(2) {
            runs[(two[1] - two[0] - 1).min(3) as usize] += 1;
        }
        runs
    }

    /// By equations 35 to 38 of the paper, at its block lengths for rates 0.6 and 0.7.
    #[test]
    fn cls_has_the_runs_of_the_paper() {
        assert_eq!(runs(Puncture::Cls, 853), [169, 683, 0, 0]);
        assert_eq!(runs(Puncture::Cls, 731), [327, 1, 402, 0]);
    }

    #[test]
    fn gs_punctures_lone_places_first_and_never_three_in_a_row() {
        assert_eq!(runs(Puncture::Gs, 1024)[2..], [0, 0]);
        assert_eq!(runs(Puncture::Gs, 512), [0, 0, 511, 0]);
    }

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn columns_are_distinct_and_nested_patterns_are_prefixes(
            bits in 2..60usize, repeat in 2..=8usize, share in 0.0..1.0f64, seed: u64,
        ) {
            let code = code(bits, repeat);
            let count = 2 + (share * (code.length() - 1) as f64) as usize;
            for puncture in Puncture::value_variants() {
                let sent = |count| puncture.sent(&code, count, &mut Prng::new(seed));
                let distinct: std::collections::BTreeSet<_> = sent(count).into_iter().collect();
                prop_assert_eq!(distinct.len(), count);
                prop_assert!(*distinct.last().unwrap() < (code.length() + bits) as u32);
                prop_assert!(!puncture.nests() || sent(code.length()).starts_with(&sent(count)));
            }
        }
    }
}
