//! The least SNR at which a long random code of a given rate can be decoded.
//!
//! It is the SNR at which the mutual information of the constellations equals the rate. Each
//! information, such as I(A, B; Y) = E[log2 p(y | a, b) / p(y)], is a quasi-Monte Carlo mean.

use std::f64::consts::{GOLDEN_RATIO, SQRT_2, TAU};

use num_complex::{Complex32, Complex64};

use crate::code::Modulus;
use crate::units::{Degrees, PerUser, PowerRatio, Snr};

/// Samples of the quasi-Monte Carlo integration, which is then good to about 0.01 dB.
const SAMPLES: usize = 1 << 14;
/// Neighbouring samples differ only in their labels, so that much of their error cancels.
const LABELS_PER_DRAW: usize = 4;
const SEARCHED_DB: (f64, f64) = (-40.0, 60.0);
/// Narrows the search to 0.002 dB.
const BISECTIONS: usize = 16;
/// A likelihood this many nepers below the true symbol's is left out.
const NEGLIGIBLE: f64 = 20.0;

pub(super) const BPSK: &[Complex32] = &[Complex32::ONE, Complex32::new(-1.0, 0.0)];

/// What the receiver has to decode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    /// Both messages: the capacity region of the multiple-access channel.
    Pair,
    /// The combination of the labels, and nothing else.
    Combination,
    /// Whichever of those is easier.
    Either,
}

/// An ergodic multiple-access channel with equally likely symbols.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Access<'a> {
    pub(crate) points: PerUser<&'a [Complex32]>,
    /// Message bits in each user's symbol.
    pub(crate) bits: PerUser<f64>,
    /// Labels combine by their sum modulo this, axis by axis, or else by XOR.
    pub(crate) modulus: Option<Modulus>,
    pub(crate) power_ratio: PowerRatio,
    /// `None` if it is new on each symbol.
    pub(crate) phase: Option<Degrees>,
    pub(crate) fast_fading: bool,
}

/// Mutual informations, in bits per symbol.
#[derive(Default)]
pub(super) struct Information {
    /// I(A, B; Y).
    pub(super) pair: f64,
    /// I(A; Y | B) and I(B; Y | A).
    pub(super) alone: PerUser<f64>,
    /// I(A ⊕ B; Y), or the same for the sum modulo q.
    pub(super) combination: f64,
}

/// One use of the channel, with noise of unit variance.
struct Sample {
    labels: PerUser<usize>,
    gains: PerUser<Complex64>,
    noise: Complex64,
}

/// The least SNR that is enough, if any is.
pub(super) fn least_snr(is_enough: impl Fn(Snr) -> bool) -> Option<Snr> {
    let (mut low, mut high) = SEARCHED_DB;
    if !is_enough(Snr(high)) {
        return None;
    }
    for _ in 0..BISECTIONS {
        let middle = low.midpoint(high);
        if is_enough(Snr(middle)) {
            high = middle;
        } else {
            low = middle;
        }
    }
    Some(Snr(high))
}

impl Access<'_> {
    /// Leaves the channel to A.
    pub(super) fn silence_b(&mut self) {
        (self.points.b, self.bits.b) = (&[Complex32::ZERO], 0.0);
    }

    /// `None` if no SNR is enough, as without a code.
    pub(crate) fn limit(&self, goal: Goal) -> Option<Snr> {
        let samples = self.samples();
        least_snr(|snr| self.reaches(goal, &self.information(&samples, snr)))
    }

    pub(super) fn information_at(&self, snr: Snr) -> Information {
        self.information(&self.samples(), snr)
    }

    fn samples(&self) -> Vec<Sample> {
        (0..SAMPLES).map(|index| self.sample(index)).collect()
    }

    fn reaches(&self, goal: Goal, information: &Information) -> bool {
        let exceeds = |information: f64, bits: f64| bits == 0.0 || information > bits + 1e-9;
        let (bits, sizes) = (self.bits, self.points.map(<[_]>::len));
        let pair = exceeds(information.pair, bits.a + bits.b)
            && exceeds(information.alone.a, bits.a)
            && exceeds(information.alone.b, bits.b);
        let can_combine = sizes.a == sizes.b && sizes.a.is_power_of_two();
        let combination = can_combine && exceeds(information.combination, bits.a.max(bits.b));
        match goal {
            Goal::Pair => pair,
            Goal::Combination => combination,
            Goal::Either => pair || combination,
        }
    }

    /// A point of a Kronecker sequence: the fractional parts of the multiples of irrational numbers,
    /// which fill the unit cube more evenly than random points do.
    fn sample(&self, index: usize) -> Sample {
        let uniform = |step: f64| (((index / LABELS_PER_DRAW) as f64 + 0.5) * step).fract();
        let rayleigh = |step: f64| (-uniform(step).ln()).sqrt();
        let fade = |step| {
            if self.fast_fading {
                rayleigh(step)
            } else {
                1.0
            }
        };
        let fixed_phase = self
            .phase
            .filter(|_| !self.fast_fading)
            .map(Degrees::radians);
        let phase = fixed_phase.unwrap_or_else(|| TAU * uniform(SQRT_2));
        let (powers, sizes) = (self.power_ratio.powers(), self.points.map(<[_]>::len));
        Sample {
            labels: PerUser {
                a: index % sizes.a,
                b: index / sizes.a % sizes.b,
            },
            gains: PerUser {
                a: Complex64::from(powers.a.sqrt() * fade(3f64.sqrt())),
                b: Complex64::from_polar(powers.b.sqrt() * fade(7f64.sqrt()), phase),
            },
            noise: Complex64::from_polar(
                rayleigh(LABELS_PER_DRAW as f64 / SAMPLES as f64),
                TAU * uniform(GOLDEN_RATIO),
            ),
        }
    }

    fn information(&self, samples: &[Sample], snr: Snr) -> Information {
        let amplitude = snr.noise_variance().sqrt().recip();
        let sizes = self.points.map(|points| points.len() as f64);
        let share = |ratio: f64| ratio.log2() / samples.len() as f64;
        let mut sum = Information::default();
        for sample in samples {
            let likelihoods = self.likelihoods(sample, amplitude);
            sum.pair += share(sizes.a * sizes.b / likelihoods.pair);
            sum.alone.a += share(sizes.a / likelihoods.alone.a);
            sum.alone.b += share(sizes.b / likelihoods.alone.b);
            sum.combination += share(sizes.a * likelihoods.combination / likelihoods.pair);
        }
        sum
    }

    /// Sums of the likelihoods p(y | a, b), each divided by that of the pair that was sent: over all
    /// pairs, over those with the other user's true label, and over those with the true combination.
    fn likelihoods(&self, sample: &Sample, amplitude: f64) -> Information {
        let sent = sample.labels;
        let combine = |a, b| {
            self.modulus
                .map_or(a ^ b, |modulus| modulus.add_labels(a, b))
        };
        let offsets = PerUser::from_fn(|user| {
            let (points, gain) = (self.points[user], sample.gains[user] * amplitude);
            let differences = points.iter().map(move |point| points[sent[user]] - point);
            let offset = |by: Complex32| gain * Complex64::new(by.re.into(), by.im.into());
            differences.map(offset).collect::<Vec<_>>()
        });
        let (mut sums, noise_energy) = (Information::default(), sample.noise.norm_sqr());
        for (a, from_a) in offsets.a.iter().enumerate() {
            let without_b = sample.noise + from_a;
            for (b, from_b) in offsets.b.iter().enumerate() {
                let excess = (without_b + from_b).norm_sqr() - noise_energy;
                if excess >= NEGLIGIBLE {
                    continue;
                }
                let likelihood = (-excess).exp();
                let provided = |condition| if condition { likelihood } else { 0.0 };
                sums.pair += likelihood;
                sums.alone.a += provided(b == sent.b);
                sums.alone.b += provided(a == sent.a);
                sums.combination += provided(combine(a, b) == combine(sent.a, sent.b));
            }
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pair(rate: f64) -> Access<'static> {
        Access {
            points: PerUser::both(BPSK),
            bits: PerUser::both(rate),
            modulus: None,
            power_ratio: PowerRatio(1.0),
            phase: Some(Degrees(0.0)),
            fast_fading: false,
        }
    }

    fn assert_limit(access: Access<'_>, goal: Goal, ebn0_db: f64) {
        let found = access.limit(goal).unwrap().to_ebn0(access.bits.a).0;
        assert!((found - ebn0_db).abs() < 0.02, "{found} dB, not {ebn0_db}");
    }

    #[test]
    fn one_bpsk_user_at_rate_one_half_has_the_textbook_limits() {
        let mut alone = pair(0.5);
        alone.silence_b();
        assert_limit(alone, Goal::Either, 0.187);
        assert_limit(
            Access {
                fast_fading: true,
                ..alone
            },
            Goal::Either,
            1.83,
        );
    }

    /// Twice the information of 8-PAM, integrated on a fine grid.
    #[test]
    fn one_64_qam_user_has_the_limits_of_a_separate_calculation() {
        let constellation = crate::modem::Modulation::Qam64.constellation();
        for (bits, ebn0_db) in [(3.0, 4.235), (5.0, 9.153)] {
            let mut alone = Access {
                points: PerUser::both(constellation.points()),
                ..pair(bits)
            };
            alone.silence_b();
            assert_limit(alone, Goal::Either, ebn0_db);
        }
    }

    #[test]
    fn a_bpsk_pair_has_the_limits_of_a_separate_calculation() {
        assert_limit(pair(1.0 / 3.0), Goal::Either, 0.63);
        assert_limit(pair(0.25), Goal::Pair, 0.03);
        assert_limit(pair(1.0 / 3.0), Goal::Combination, 1.86);
        assert_limit(pair(0.25), Goal::Combination, 2.02);
    }

    #[test]
    fn users_in_quadrature_do_not_disturb_each_other() {
        assert_limit(
            Access {
                phase: Some(Degrees(90.0)),
                ..pair(0.5)
            },
            Goal::Pair,
            0.187,
        );
    }

    #[test]
    fn no_snr_is_enough_without_a_code_or_past_the_adder_channels_capacity() {
        assert_eq!(pair(1.0).limit(Goal::Either), None);
        assert_eq!(pair(0.8).limit(Goal::Pair), None);
    }
}
