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

/// The best that one strategy of the relay achieves.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Best {
    /// Bits of both sources for each symbol of both phases.
    pub(crate) sum_rate: f64,
    /// The share of the time in which the sources send.
    pub(crate) time_share: f64,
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
        let forward = PerUser::both(RELAY_AMPLITUDE * geometry.relay_at_destination());
        let forward = information(forward, snr).alone.a;
        // The relay's bounds on each source and on their sum, for each symbol that they send.
        let best = |each: PerUser<f64>, sum: f64| {
            maximise(|share| {
                let bound = |relay: f64, direct: f64| {
                    (share * relay).min(share * direct + (1.0 - share) * forward)
                };
                let alone = User::BOTH.map(|user| bound(each[user], direct.alone[user]));
                bound(sum, direct.pair).min(alone[0] + alone[1])
            })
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

/// The best time share, by ternary search. A sum rate is a minimum of straight lines, so it has one peak.
fn maximise(sum_rate: impl Fn(f64) -> f64) -> Best {
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..TRISECTIONS {
        let third = (high - low) / 3.0;
        if sum_rate(low + third) <= sum_rate(high - third) {
            low += third;
        } else {
            high -= third;
        }
    }
    Best {
        sum_rate: sum_rate(high).max(0.0),
        time_share: high,
    }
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

    /// Given the XOR, B's symbols have the amplitude √2 + 1 or √2 - 1, each half of the time, and
    /// the mean of those two BPSK capacities is 263/445 at 2.333 dB.
    #[test]
    fn a_subcode_of_rate_0_59_cannot_work_at_1_5_decibels() {
        let profile = MarcProfile::named("marc-subcode").unwrap();
        let limit = limit(&profile, &Geometry::default()).unwrap();
        assert!((limit.0 - 2.333).abs() < 0.02, "{limit}");
    }
}
