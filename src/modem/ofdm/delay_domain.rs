//! What a channel's response owes to its echoes: where they lie, and that they fit in the prefix.

use std::f32::consts::PI;
use std::sync::LazyLock;

use num_complex::Complex32;

use super::transform::{Ofdm, delay_response};
use crate::modem::dsp::dot::dot;
use crate::modem::numerology::{CARRIERS, FFT_SIZE, PREFIX, Symbol, bin, subcarrier};
use crate::simd::vectorised;

/// The dimensions of a response whose echoes fit in the prefix.
pub(crate) const TAPS: usize = PREFIX + 1;

/// An orthonormal basis of those responses, as a window sees them.
static SHORT_RESPONSES: LazyLock<Vec<Symbol>> = LazyLock::new(|| orthonormal(0..TAPS as i32));

/// The responses of these delays, each less its share in those before it, and of length one.
pub(crate) fn orthonormal(delays: impl Iterator<Item = i32>) -> Vec<Symbol> {
    let mut basis: Vec<Symbol> = Vec::new();
    for delay in delays {
        let response = delay_response(delay as f32);
        let known = project(&basis, &response);
        let new: Symbol = std::array::from_fn(|place| response[place] - known[place]);
        let length = dot(&new, &new).re.sqrt();
        basis.push(new.map(|value| value / length));
    }
    basis
}

/// Hann's window over the subcarriers, without which a delay between two samples has long tails.
static TAPER: LazyLock<[f32; CARRIERS]> = LazyLock::new(|| {
    std::array::from_fn(|place| {
        (PI * subcarrier(place) as f32 / (CARRIERS + 12) as f32)
            .cos()
            .powi(2)
    })
});

fn project(basis: &[Symbol], response: &Symbol) -> Symbol {
    let mut projection = [Complex32::ZERO; CARRIERS];
    for direction in basis {
        let weight = dot(response, direction);
        vectorised(
            #[inline(always)]
            || {
                for (sum, value) in projection.iter_mut().zip(direction) {
                    *sum += weight * value;
                }
            },
        );
    }
    projection
}

/// The part of a response that echoes within the prefix explain.
pub(crate) fn short_part(response: &Symbol) -> Symbol {
    project(&SHORT_RESPONSES, response)
}

/// The delay about which the echoes fit in the prefix best, in samples, within half a transform.
///
/// It makes the fourth moment least. The centre of mass would lie so near the main path that a
/// weaker, late echo fell outside.
pub(crate) fn centre(ofdm: &mut Ofdm, response: &Symbol) -> f32 {
    /// An echo counts from this share of the strongest, and from this many times the noise.
    const WEAKEST: f32 = 0.005;
    const OVER_NOISE: f32 = 7.0;
    const REACH: i32 = PREFIX as i32;
    let tapered = std::array::from_fn(|place| response[place] * TAPER[place]);
    let power = ofdm.period(&tapered).map(|tap| tap.norm_sqr());
    let peak = (0..FFT_SIZE)
        .max_by(|&a, &b| power[a].total_cmp(&power[b]))
        .unwrap_or(0);
    let at = |step: i32| power[bin(peak as i32 + step)] / power[peak].max(f32::MIN_POSITIVE);
    let far = REACH + 1..FFT_SIZE as i32 - REACH;
    let noise = far.clone().map(at).sum::<f32>() / far.len() as f32;
    let least = WEAKEST.max(OVER_NOISE * noise);
    let mut centre = 0.0;
    // Newton's method.
    for _ in 0..8 {
        let (mut third, mut second) = (0.0, f32::MIN_POSITIVE);
        for step in -REACH..=REACH {
            let (arm, mass) = (step as f32 - centre, (at(step) - least).max(0.0));
            third += mass * arm.powi(3);
            second += mass * arm.powi(2);
        }
        centre += third / (3.0 * second);
    }
    (peak as f32 + centre + FFT_SIZE as f32 / 2.0).rem_euclid(FFT_SIZE as f32)
        - FFT_SIZE as f32 / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn centre_of(echoes: &[(f32, f32)]) -> f32 {
        let response = |place: usize| {
            echoes
                .iter()
                .map(|&(delay, gain)| delay_response(delay)[place] * gain)
                .sum()
        };
        centre(&mut Ofdm::default(), &std::array::from_fn(response))
    }

    #[test]
    fn one_path_is_its_own_centre_and_a_late_echo_stays_within_nine_samples() {
        for delay in [3.0, 7.3, 9.5, -27.2] {
            assert!((centre_of(&[(delay, 1.0)]) - delay).abs() < 0.15, "{delay}");
        }
        // With powers of 1 and 1/2 the fourth moment is least at 12 / (1 + 2^(1/3)), or 5.3.
        assert!((centre_of(&[(20.0, 1.0), (32.0, 0.707)]) - 25.3).abs() < 0.2);
    }
}
