//! What the channel can carry.

use serde::Serialize;

use crate::code::marc::{MarcProfile, Relaying};
use crate::lab::limit::{Access, BPSK, Information, least_snr};
use crate::scheme::Geometry;
use crate::units::{Decibels, Degrees, PerUser, PowerRatio, Snr, User};

/// The relay's symbols are ±2 in the paper's formulas, although its text speaks of a power of two.
const RELAY_AMPLITUDE: f64 = 2.0;

/// Narrows the time share to 1e-9.
const TRISECTIONS: usize = 52;

/// The weights that a rate region's boundary is found with.
const REGION_POINTS: u32 = 200;

/// The best that one strategy of the relay achieves.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Best {
    /// Bits of both sources for each symbol of both phases.
    pub(crate) sum_rate: f64,
    /// The share of the time in which the sources send.
    pub(crate) time_share: f64,
    /// The most that each source can have of the sum rate at that share.
    pub(crate) source_rates: PerUser<f64>,
    #[serde(skip)]
    cuts: CutSetBounds,
}

/// The bounds of one strategy on A's rate, on B's and on their sum, each for one symbol of its phase.
#[derive(Clone, Copy, Debug)]
struct CutSetBounds {
    relay: [f64; 3],
    direct: [f64; 3],
    /// Of the relay's own symbols.
    forward: f64,
}

impl CutSetBounds {
    /// The pentagon of the time share `t`: each bound is `min(t relay, t direct + (1 − t) forward)`.
    fn at(self, share: f64) -> (PerUser<f64>, f64) {
        let bound = |index: usize| {
            (share * self.relay[index])
                .min(share * self.direct[index] + (1.0 - share) * self.forward)
        };
        let [a, b, sum] = [0, 1, 2].map(|index| bound(index).max(0.0));
        (
            PerUser {
                a: a.min(sum),
                b: b.min(sum),
            },
            sum.min(a + b),
        )
    }

    fn best(self) -> Best {
        let time_share = maximise(|share| self.at(share).1);
        let (source_rates, sum_rate) = self.at(time_share);
        Best {
            sum_rate,
            time_share,
            source_rates,
            cuts: self,
        }
    }
}

impl Best {
    /// The boundary of the rate region, from B's axis to A's. That region is the union of the pentagons
    /// of all time shares. It is convex, so each point of its boundary maximises a weighted sum.
    pub(crate) fn region(&self) -> Vec<PerUser<f64>> {
        let point = |step: u32| {
            let weight = (f64::from(step) + 0.5) / f64::from(REGION_POINTS);
            let corner = |share| match self.cuts.at(share) {
                (most, sum) if weight > 0.5 => PerUser {
                    a: most.a,
                    b: sum - most.a,
                },
                (most, sum) => PerUser {
                    a: sum - most.b,
                    b: most.b,
                },
            };
            corner(maximise(|share| {
                weight * corner(share).a + (1.0 - weight) * corner(share).b
            }))
        };
        let mut points: Vec<_> = (0..REGION_POINTS).map(point).collect();
        points.insert(
            0,
            PerUser {
                a: 0.0,
                ..points[0]
            },
        );
        points.push(PerUser {
            b: 0.0,
            ..points[points.len() - 1]
        });
        points
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Rates {
    pub(crate) snr_db: Snr,
    /// The relay decodes both words.
    pub(crate) fnc: Best,
    /// It decodes their sum, at the 4/3 I(A, B; Y) that the paper asserts.
    pub(crate) pnc: Best,
    /// It decodes their XOR, at 2 I(XOR; Y).
    pub(crate) xor: Best,
    /// The same, counting that checks on the XOR cannot tell apart pairs with one XOR.
    pub(crate) nested: Best,
    /// I(A, B; Y) at the relay, and at the destination.
    pub(crate) relay_information: f64,
    pub(crate) destination_information: f64,
    /// Of the relay's own symbols at the destination.
    pub(crate) forward_information: f64,
}

/// What two BPSK senders of these amplitudes get across a real channel.
fn information(amplitudes: PerUser<f64>, snr: Snr) -> Information {
    let powers = amplitudes.map(|amplitude| amplitude * amplitude);
    let access = Access {
        modulus: None,
        points: PerUser::both(BPSK),
        bits: PerUser::default(),
        power_ratio: PowerRatio(powers.a / powers.b),
        phase: Some(Degrees(0.0)),
        fast_fading: false,
    };
    // Complex noise has twice the variance of its real part.
    let gain = Decibels::from_power(powers.a.midpoint(powers.b) / 2.0);
    access.information_at(Snr(snr.0 + gain.0))
}

impl Rates {
    /// What [`Self::strategies`] are called.
    pub(crate) const STRATEGIES: [&str; 4] = [
        "full decoding",
        "PNC, as asserted",
        "XOR",
        "XOR, nested codes",
    ];

    pub(crate) fn strategies(&self) -> [Best; 4] {
        [self.fnc, self.pnc, self.xor, self.nested]
    }

    pub(crate) fn at(geometry: &Geometry, snr: Snr) -> Self {
        let relay = information(geometry.at_relay(), snr);
        let direct = information(geometry.at_destination(), snr);
        let forward = forward_information(geometry, snr);
        // The relay's bounds on each source and on their sum, for each symbol that they send.
        let best = |each: PerUser<f64>, sum: f64| {
            CutSetBounds {
                relay: [each.a, each.b, sum],
                direct: [direct.alone.a, direct.alone.b, direct.pair],
                forward,
            }
            .best()
        };
        let of_xor = PerUser::both(relay.combination);
        Self {
            snr_db: snr,
            fnc: best(relay.alone, relay.pair),
            pnc: best(PerUser::both(relay.pair / 1.5), relay.pair / 0.75),
            xor: best(of_xor, 2.0 * relay.combination),
            nested: best(of_xor, relay.combination + direct.pair - direct.combination),
            relay_information: relay.pair,
            destination_information: direct.pair,
            forward_information: forward,
        }
    }
}

/// The best time share, by ternary search. A sum rate is a minimum of straight lines, so it has one
/// peak.
fn maximise(sum_rate: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..TRISECTIONS {
        let third = (high - low) / 3.0;
        if sum_rate(low + third) <= sum_rate(high - third) {
            low += third;
        } else {
            high -= third;
        }
    }
    high
}

/// The least SNR at which the relay's own symbols carry this rate to the destination.
pub(crate) fn forwarding_threshold(geometry: &Geometry, rate: f64) -> Option<Snr> {
    least_snr(|snr| forward_information(geometry, snr) >= rate)
}

fn forward_information(geometry: &Geometry, snr: Snr) -> f64 {
    let amplitude = RELAY_AMPLITUDE * geometry.relay_at_destination();
    information(PerUser::both(amplitude), snr).alone.a
}

/// The least SNR at which any codes with this design's numbers of checks can work, if the relay's
/// checks all arrive.
pub(crate) fn limit(profile: &MarcProfile, geometry: &Geometry) -> Option<Snr> {
    let rates = profile.checks.map(|checks| 1.0 - profile.share(checks));
    let (sum, forwarded) = (rates.a + rates.b, profile.share(profile.relay_checks));
    let carries = |channel: &Information, help: PerUser<f64>, all_help: f64| {
        let alone = |user| channel.alone[user] + help[user] > rates[user];
        channel.pair + all_help > sum && User::BOTH.into_iter().all(alone)
    };
    least_snr(|snr| {
        let relay = information(geometry.at_relay(), snr);
        let direct = information(geometry.at_destination(), snr);
        match profile.relay {
            Relaying::Both { checks_on_a } => {
                let a = profile.share(checks_on_a);
                let b = forwarded - a;
                carries(&relay, PerUser::default(), 0.0)
                    && carries(&direct, PerUser { a, b }, forwarded)
            }
            Relaying::Xor { shared_checks } => {
                let xor_rate = 1.0 - profile.share(shared_checks);
                // A word of both codes, added to both sources' words, leaves their XOR alone.
                let common_rate = sum - xor_rate;
                relay.combination > xor_rate
                    && direct.pair - direct.combination > common_rate
                    && carries(&direct, PerUser::both(forwarded), forwarded)
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_geometry_has_the_rates_of_a_separate_calculation() {
        let rates = Rates::at(&Geometry::default(), Snr(0.0));
        for (found, expected) in [
            (rates.relay_information, 1.378),
            (rates.destination_information, 0.974),
            (rates.forward_information, 1.0),
            (rates.fnc.sum_rate, 0.981),
            (rates.fnc.time_share, 0.712),
            (rates.pnc.sum_rate, 0.986),
            (rates.pnc.time_share, 0.537),
            (rates.xor.sum_rate, 0.985),
        ] {
            assert!((found - expected).abs() < 0.002, "{found}, not {expected}");
        }
    }

    /// With no noise the sources' sum has 1.5 bits at the relay, and each has 1 bit at the destination.
    #[test]
    fn without_noise_the_region_of_full_decoding_is_the_binary_adder_channels_pentagon() {
        let region = Rates::at(&Geometry::default(), Snr(30.0)).fnc.region();
        for (a, b) in [(0.0, 1.0), (0.5, 1.0), (1.0, 0.5), (1.0, 0.0)] {
            assert!(
                region.iter().any(|it| (it.a - a).hypot(it.b - b) < 0.005),
                "({a}, {b})"
            );
        }
        assert!(region.iter().all(|it| it.a + it.b < 1.505));
    }

    /// BPSK's limit at rate 1/2 is an Eb/N0 of 0.19 dB, and the relay's amplitude of 4 is 12.04 dB.
    #[test]
    fn the_relays_own_path_has_the_limit_of_bpsk() {
        let threshold = forwarding_threshold(&Geometry::default(), 0.5).unwrap();
        assert!((threshold.0 - (0.19 - 12.04)).abs() < 0.03, "{threshold}");
    }

    /// Given the XOR, B's symbols have the amplitude √2 + 1 or √2 - 1, each half of the time, and
    /// the mean of those two BPSK capacities is 263/445 at 2.333 dB.
    #[test]
    fn a_subcode_of_rate_0_59_cannot_work_at_1_5_decibels() {
        let profile = MarcProfile::named("marc-subcode").unwrap();
        let limit = limit(&profile, &Geometry::default()).unwrap();
        assert!((limit.0 - 2.333).abs() < 0.02, "{limit}");
    }
}
