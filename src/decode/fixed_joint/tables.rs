//! From costs to probabilities and back, in 8 bits, by tables of 16 entries that each fit in a vector.
//!
//! One table cannot resolve the whole range. So each direction has a fine table for the small inputs, and
//! coarser ones for the rest. An index has 112 added, which makes a table give zero past its last entry.

use std::sync::LazyLock;

use crate::simd::*;

/// A probability that rounds to zero is taken as this many 256ths. This and the next were tuned for the
/// frame error rate, on rates 1/4 to 5/6.
const LEAST_PROBABILITY: f32 = 0.3;

/// Messages are scaled by this, since rounding small weights to zero makes them a little too sure.
const DAMPING: f32 = 0.98;

const INDEX_OFFSET: u8 = 128 - 16;

/// Both directions' tables.
#[derive(Clone, Copy)]
pub(super) struct Tables {
    /// The weights of the costs under 16, and of each two costs from there to 48.
    weights: [[u8; 16]; 2],
    /// The costs of the probabilities under 16, of each 4 from there to 64, and of each 16 from there on.
    costs: [[u8; 16]; 3],
}

pub(super) static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let weight = |cost: f32| (255.0 * (-cost / STEPS_PER_NAT).exp()).round() as u8;
    let cost = |probability: f32| {
        (DAMPING * STEPS_PER_NAT * (256.0 / probability.max(LEAST_PROBABILITY)).ln()).round() as u8
    };
    let middle = |entry: usize, width: usize| (entry * width) as f32 + (width - 1) as f32 / 2.0;
    Tables {
        weights: [(0.0, 1), (16.0, 2)].map(|(first, width)| {
            std::array::from_fn(|entry| weight(first + middle(entry, width)))
        }),
        costs: [(0, 1), (4, 4), (4, 16)].map(|(first, width)| {
            std::array::from_fn(|entry| {
                if entry < first {
                    0
                } else {
                    cost(middle(entry, width))
                }
            })
        }),
    }
});

impl Tables {
    /// `255 e^-cost`, for a cost under 128 steps.
    #[inline(always)]
    pub(super) fn weight<S: Simd>(&self, cost: S::u8s) -> S::u8s {
        let [fine, coarse] = &self.weights;
        // Under 16, the second index wraps to the table's smallest entries.
        look_up::<S>(fine, cost + INDEX_OFFSET).max(look_up::<S>(
            coarse,
            average::<S>(cost, 2 * INDEX_OFFSET - 17),
        ))
    }

    /// `-ln(probability / 256)`, in steps.
    #[inline(always)]
    pub(super) fn cost<S: Simd>(&self, probability: S::u8s) -> S::u8s {
        let [fine, medium, coarse] = &self.costs;
        // Each average halves: these are probability / 4 + 112, and probability / 16 + 48.
        let quarter = average::<S>(average::<S>(probability, 253), 96);
        let sixteenth = average::<S>(average::<S>(quarter, 15), 31);
        look_up::<S>(fine, probability.saturating_add(INDEX_OFFSET))
            | look_up::<S>(medium, quarter)
            | look_up::<S>(coarse, sixteenth)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct WeightAndCost(u8);

    impl Kernel for WeightAndCost {
        type Output = [f32; 2];

        #[inline(always)]
        fn run<S: Simd>(self, simd: S) -> [f32; 2] {
            let weight = TABLES.weight::<S>(S::u8s::splat(simd, self.0 / 2));
            let cost = TABLES.cost::<S>(S::u8s::splat(simd, self.0));
            [weight.as_slice()[0].into(), cost.as_slice()[0].into()]
        }
    }

    #[test]
    fn the_tables_follow_the_exponential_and_the_logarithm() {
        for input in 1..=255 {
            let [weight, cost] = Backend::best().run(WeightAndCost(input));
            let exact = 255.0 * (-f32::from(input / 2) / 6.0).exp();
            assert!(
                (weight - exact).abs() < 0.5 + 0.1 * exact,
                "{input}: {weight}"
            );
            let exact = 6.0 * (256.0 / f32::from(input)).ln();
            assert!((cost - exact).abs() < 1.5, "{input}: {cost}");
        }
    }
}
