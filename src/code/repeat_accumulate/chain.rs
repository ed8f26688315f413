//! A code's interleaver, and its encoder.

use crate::code::Prng;

/// Draws for one place of a spread interleaver, after which the last is taken as it is.
const SPREAD_TRIES: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RepeatAccumulate {
    message_bits: usize,
    /// The message bit that enters the chain at each place.
    sources: Vec<u32>,
}

impl RepeatAccumulate {
    /// Every interleaver is as likely as any other.
    pub(crate) fn random(message_bits: usize, repeat: usize, prng: &mut Prng) -> Self {
        let copies = (0..message_bits * repeat).map(|copy| (copy / repeat) as u32);
        Self {
            message_bits,
            sources: prng.shuffled(copies),
        }
    }

    /// The chain passes through the message `repeat` times, and bits that were near each other
    /// once are kept apart afterwards. That avoids the light codewords of a random interleaver.
    pub(crate) fn spread(message_bits: usize, repeat: usize, prng: &mut Prng) -> Self {
        // At this reach about half of the draws of the last pass are refused.
        let reach = (message_bits / (3 * repeat)).isqrt().min(SPREAD_TRIES);
        let mut sources: Vec<u32> = Vec::new();
        let mut places = vec![Vec::<usize>::new(); message_bits];
        for _ in 0..repeat {
            let mut unused: Vec<_> = (0..message_bits).collect();
            while !unused.is_empty() {
                let recent = &sources[sources.len().saturating_sub(reach)..];
                let met_before = |bit: usize| {
                    let theirs = recent.iter().flat_map(|&other| &places[other as usize]);
                    theirs.into_iter().any(|&theirs| {
                        (places[bit].iter()).any(|own| own.abs_diff(theirs) <= reach)
                    })
                };
                let mut draws = std::iter::repeat_with(|| prng.below(unused.len())).enumerate();
                let (_, choice) = draws
                    .find(|&(tries, choice)| tries == SPREAD_TRIES || !met_before(unused[choice]))
                    .expect("the draws never end");
                let bit = unused.swap_remove(choice);
                places[bit].push(sources.len());
                sources.push(bit as u32);
            }
        }
        Self {
            message_bits,
            sources,
        }
    }

    pub(crate) fn message_bits(&self) -> usize {
        self.message_bits
    }

    pub(crate) fn repeat(&self) -> usize {
        self.sources.len() / self.message_bits
    }

    /// The length of the chain.
    pub(crate) fn length(&self) -> usize {
        self.sources.len()
    }

    pub(crate) fn sources(&self) -> &[u32] {
        &self.sources
    }

    /// Every column. Each bit of a byte belongs to a codeword of its own.
    pub(crate) fn encode(&self, message: &[u8]) -> Vec<u8> {
        let chain = self.sources.iter().scan(0, |sum, &source| {
            *sum ^= message[source as usize];
            Some(*sum)
        });
        chain.chain(message.iter().copied()).collect()
    }

    /// Whether belief propagation finds every message bit from these columns, with no noise.
    pub(crate) fn is_decodable_from(&self, sent: &[u32]) -> bool {
        let length = self.length();
        let mut known = vec![false; length + self.message_bits];
        sent.iter()
            .for_each(|&column| known[column as usize] = true);
        let mut has_progressed = true;
        while std::mem::take(&mut has_progressed) {
            for place in (0..length).chain((0..length).rev()) {
                let check = [place, length + self.sources[place] as usize].into_iter();
                let check = check.chain(place.checked_sub(1));
                let mut unknown = check.filter(|&column| !known[column]);
                if let (Some(column), None) = (unknown.next(), unknown.next()) {
                    (known[column], has_progressed) = (true, true);
                }
            }
        }
        known[length..].iter().all(|&known| known)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chain_is_the_running_xor_of_the_interleaved_copies() {
        let code = RepeatAccumulate {
            message_bits: 2,
            sources: vec![0, 1, 1, 0, 1, 0],
        };
        assert_eq!(code.encode(&[1, 0]), [1, 1, 1, 0, 0, 1, 1, 0]);
        assert!(code.is_decodable_from(&[0, 1]));
        assert!(!code.is_decodable_from(&[3, 5]));
    }

    #[test]
    fn every_bit_is_repeated_equally_often() {
        for build in [RepeatAccumulate::random, RepeatAccumulate::spread] {
            let mut sources = build(50, 4, &mut Prng::new(1)).sources;
            sources.sort_unstable();
            assert!((0..200).all(|copy| sources[copy] as usize == copy / 4));
        }
    }

    #[test]
    fn in_a_spread_interleaver_almost_no_bits_are_near_each_other_twice() {
        let repeated_meetings = |code: RepeatAccumulate| {
            let mut pairs: Vec<_> = (code.sources.windows(8))
                .flat_map(|near| {
                    near[1..]
                        .iter()
                        .map(|&bit| (bit.min(near[0]), bit.max(near[0])))
                })
                .collect();
            pairs.sort_unstable();
            pairs.windows(2).filter(|two| two[0] == two[1]).count()
        };
        assert!(repeated_meetings(RepeatAccumulate::random(1024, 3, &mut Prng::new(1))) > 200);
        assert!(repeated_meetings(RepeatAccumulate::spread(1024, 3, &mut Prng::new(1))) < 10);
    }
}
