//! The gain that alignment promises on radios whose phase wander has been measured.
//!
//! The wander is taken to grow with time as a USRP's does. With its white and random-walk frequency
//! noise `q₁` and `q₂`, an ideal predictor's error after a time `t` has the variance
//!
//! ```text
//! σ²(t) = q₁ t + √(q₁ q₂) t² + q₂ t³ / 3
//! ```

use std::time::Duration;

use super::burst_length::Conditions;
use super::gain_mismatch::GainMismatch;
use super::process_models::USRP_NOISE;
use crate::link::config::{Pipeline, symbols_covering};
use crate::modem::TrailerSize;
use crate::units::{Degrees, Snr, Tuning};

/// The time over which the wander is stated.
pub(super) const WANDER_TIME: Duration = Duration::from_millis(50);

/// So much of any wander is the synthesisers' jitter and the measurement's noise, which do not grow
/// with time.
const FLOOR: Degrees = Degrees(2.0);

/// In square degrees.
fn usrp_variance(time: Duration) -> f64 {
    let (t, (white, random_walk)) = (time.as_secs_f64(), USRP_NOISE);
    t * (white * white + t * (white * random_walk + t * random_walk * random_walk / 3.0))
}

/// The goodput of aligned PNC over that of an XOR relay, with adaptive rates on a flat channel.
pub(crate) fn aligned_gain(wander: Degrees, snr: Snr, tuning: Tuning, latency: Duration) -> f64 {
    let conditions = Conditions {
        pipeline: Pipeline {
            turnaround: symbols_covering(tuning.samples(latency)),
            fixed_depth: None,
        },
        snr: snr.noise_variance().recip(),
        top_efficiency: 5.0,
        packet_symbols: 24,
        most_packets: 30,
        feedback: TrailerSize(2),
    };
    let floor = FLOOR.0.min(wander.0).powi(2);
    let scale = (wander.0.powi(2) - floor) / usrp_variance(WANDER_TIME);
    let goodput = |packets| {
        let time = tuning.duration(conditions.settled_horizon(packets).after_downlink);
        let error = Degrees((floor + scale * usrp_variance(time)).sqrt());
        conditions.goodput(packets, GainMismatch::of_radians(error.radians()))
    };
    conditions.lengths().map(goodput).fold(0.0, f64::max) / conditions.xor_relay_goodput()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Hertz;

    #[test]
    fn a_usrps_error_is_that_of_a_kalman_filter_on_its_noise() {
        // From a numerical solution of the Riccati equation, for two crystals at 915 MHz.
        for (milliseconds, degrees) in [(20, 3.6), (40, 7.5), (100, 24.0), (200, 62.0)] {
            let found = usrp_variance(Duration::from_millis(milliseconds)).sqrt();
            assert!((found / degrees - 1.0).abs() < 0.02, "{found}");
        }
    }

    #[test]
    fn the_gain_nears_three_halves_without_wander_and_rises_with_the_sample_rate() {
        let gain = |wander, rate| {
            let tuning = Tuning {
                sample_rate: Hertz(rate),
                ..Tuning::default()
            };
            aligned_gain(
                Degrees(wander),
                Snr(14.0),
                tuning,
                Duration::from_millis(10),
            )
        };
        // Payloads of 720 symbols, with 56 of overhead in three slots and 68 in two.
        assert!((gain(0.0, 1e6) - 2216.0 / 1508.0).abs() < 1e-9);
        assert!(gain(10.0, 1e6) < gain(10.0, 5e6) - 0.1 && gain(10.0, 5e6) < gain(0.0, 5e6));
    }
}
