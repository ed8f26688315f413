//! How much a word's channel LLRs leave unknown, which tells before decoding whether it is hopeless.

use std::f32::consts::LOG2_E;

use crate::simd::*;

/// One vector of LLRs in so many is looked at. It is odd, so that each place in a circulant has its turn.
const STRIDE: usize = 5;

/// The mean of each bit's entropy `H(b | L) = log₂(1 + e^-|L|) + |L| log₂(e) / (1 + e^|L|)`, in bits, from
/// a sample. No code decodes unless it has that many checks for each bit.
pub(crate) fn equivocation(llrs: &[f32]) -> f32 {
    Backend::best().run(Equivocation(llrs))
}

struct Equivocation<'a>(&'a [f32]);

impl Kernel for Equivocation<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> f32 {
        let (mut nats, mut count) = (splat(simd, 0.0), 0);
        for llrs in self.0.as_chunks().0.iter().step_by(STRIDE) {
            let size = load(simd, llrs).abs().min(30.0);
            let odds = exp(-size);
            nats += ln(odds + 1.0) + size * odds / (odds + 1.0);
            count += LANES;
        }
        nats.reduce_sum() * LOG2_E / count.max(1) as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, rng};

    #[test]
    fn half_of_each_bit_is_unknown_at_the_shannon_limit_of_rate_one_half() {
        // BPSK carries half a bit at Es/N0 = -2.82 dB. Its LLRs have twice their mean for a variance.
        let (mean, mut rng) = (4.0 * 10f32.powf(-0.282), rng(1));
        let llrs: Vec<_> = (0..100_000)
            .map(|_| mean + noise(&mut rng, 4.0 * mean).re)
            .collect();
        assert!((equivocation(&llrs) - 0.5).abs() < 0.01);
        assert!((equivocation(&[0.0; 64]) - 1.0).abs() < 1e-4 && equivocation(&[-50.0; 64]) < 1e-4);
    }
}
