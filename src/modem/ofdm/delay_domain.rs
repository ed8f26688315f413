//! A frequency response in the delay domain: the subspace of channels that fit in the cyclic
//! prefix, and the centre of the power delay profile.

use std::f32::consts::PI;
use std::sync::LazyLock;

use num_complex::Complex32;

use super::transform::{BACKOFF, Ofdm, delay_response};
use crate::modem::dsp::dot::dot;
use crate::modem::numerology::{
    CARRIERS, FFT_SIZE, PREFIX, SYMBOL_VECTORS, Symbol, bin, subcarrier,
};
use crate::simd::*;

/// The number of taps of a channel that fits in the cyclic prefix, and so the dimension of that
/// subspace.
pub(crate) const TAPS: usize = PREFIX + 1;

/// An orthonormal basis of that subspace, for delays of 0 to 16 samples from the FFT window's
/// start.
static PREFIX_BASIS: LazyLock<Vec<Symbol>> = LazyLock::new(|| delay_basis(0..TAPS as i32));

/// An orthonormal basis for the frequency responses of these delays, by Gram-Schmidt in their
/// order.
pub(crate) fn delay_basis(delays: impl Iterator<Item = i32>) -> Vec<Symbol> {
    let mut basis: Vec<Symbol> = Vec::new();
    for delay in delays {
        let response = delay_response(delay as f32);
        let projection = project(&basis, &response);
        let new: Symbol = std::array::from_fn(|carrier| response[carrier] - projection[carrier]);
        let length = dot(&new, &new).re.sqrt();
        basis.push(new.map(|value| value / length));
    }
    basis
}

/// A Hann window over the subcarriers. Without it a fractional delay has high side lobes.
static TAPER: LazyLock<[f32; CARRIERS]> = LazyLock::new(|| {
    std::array::from_fn(|carrier| {
        (PI * subcarrier(carrier) as f32 / (CARRIERS + 12) as f32)
            .cos()
            .powi(2)
    })
});

/// The orthogonal projection on an orthonormal basis: `Σ b (bᴴ response)`.
fn project(basis: &[Symbol], response: &Symbol) -> Symbol {
    let mut projection = [Complex32::ZERO; CARRIERS];
    eight_lanes!(|simd| {
        let zero = ComplexLanes::zero(simd);
        let (mut parts, mut sums) = ([zero; SYMBOL_VECTORS], [zero; SYMBOL_VECTORS]);
        for (index, part) in parts.iter_mut().enumerate() {
            *part = ComplexLanes::load(simd, response, index);
        }
        for vector in basis {
            let (mut direction, mut inner) = ([zero; SYMBOL_VECTORS], zero);
            for (index, direction) in direction.iter_mut().enumerate() {
                *direction = ComplexLanes::load(simd, vector, index);
                inner += parts[index].times_conjugate(*direction);
            }
            let weight = ComplexLanes::splat(simd, inner.sum());
            for (sum, &direction) in sums.iter_mut().zip(&direction) {
                *sum += direction * weight;
            }
        }
        for (index, sum) in sums.iter().enumerate() {
            sum.store(&mut projection, index);
        }
    });
    projection
}

/// DFT-based denoising: the orthogonal projection of a response on the channels that fit in the
/// cyclic prefix. It keeps 17 of the noise's 104 dimensions.
pub(crate) fn project_on_prefix(response: &Symbol) -> Symbol {
    project(&PREFIX_BASIS, response)
}

/// The centre of the power delay profile `p`, in samples from -64 to 64, for placing the FFT
/// window.
///
/// It is the `c` that minimises `Σ p(τ) (τ - c)⁴`. The mean delay, which minimises the second
/// moment, would lie so near the main path that a weak, late path fell outside the cyclic prefix.
/// If paths still lie at the prefix's ends, it is moved to where they cause the least interference.
pub(crate) fn delay_centre(ofdm: &mut Ofdm, response: &Symbol) -> f32 {
    /// A path counts only above this fraction of the strongest, and above this many times the
    /// noise. Both were chosen by hand: lower values let side lobes and noise move the centre.
    const MIN_PATH_POWER: f32 = 0.005;
    const OVER_NOISE: f32 = 10.0;
    const REACH: i32 = PREFIX as i32;
    let tapered = std::array::from_fn(|carrier| response[carrier] * TAPER[carrier]);
    let power = ofdm.period(&tapered).map(|tap| tap.norm_sqr());
    let peak = (0..FFT_SIZE)
        .max_by(|&a, &b| power[a].total_cmp(&power[b]))
        .unwrap_or(0);
    let at = |step: i32| power[bin(peak as i32 + step)] / power[peak].max(f32::MIN_POSITIVE);
    let far = REACH + 1..FFT_SIZE as i32 - REACH;
    let noise = far.clone().map(at).sum::<f32>() / far.len() as f32;
    let threshold = MIN_PATH_POWER.max(OVER_NOISE * noise);
    let mut centre = 0.0;
    // Newton's method: c += Σ p (τ - c)³ / (3 Σ p (τ - c)²).
    for _ in 0..8 {
        let (mut third, mut second) = (0.0, f32::MIN_POSITIVE);
        for step in -REACH..=REACH {
            let (distance, weight) = (step as f32 - centre, (at(step) - threshold).max(0.0));
            third += weight * distance.powi(3);
            second += weight * distance.powi(2);
        }
        centre += third / (3.0 * second);
    }
    // A path interferes in proportion to how far it lies outside. A sample is kept clear at each end.
    let interference = |centre: f32| {
        let inside = centre - (BACKOFF - 1) as f32..=centre + (PREFIX - BACKOFF - 1) as f32;
        let outside = |delay: f32| (delay - delay.clamp(*inside.start(), *inside.end())).abs();
        let each =
            (-REACH..=REACH).map(|step| (at(step) - threshold).max(0.0) * outside(step as f32));
        each.sum::<f32>()
    };
    // In strong noise that interference does not matter, and a weak path may be none.
    if threshold == MIN_PATH_POWER && interference(centre) > 0.0 {
        let moved = [0.0, 1.0, -1.0, 2.0, -2.0, 3.0, -3.0].map(|by| centre + by);
        let best = moved
            .into_iter()
            .min_by(|&a, &b| interference(a).total_cmp(&interference(b)));
        centre = best.unwrap_or(centre);
    }
    (peak as f32 + centre + FFT_SIZE as f32 / 2.0).rem_euclid(FFT_SIZE as f32)
        - FFT_SIZE as f32 / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    fn centre_of(echoes: &[(f32, f32)]) -> f32 {
        let response = |carrier: usize| {
            echoes
                .iter()
                .map(|&(delay, gain)| delay_response(delay)[carrier] * gain)
                .sum()
        };
        delay_centre(&mut Ofdm::default(), &std::array::from_fn(response))
    }

    #[test]
    fn one_path_is_its_own_centre_and_a_late_echo_stays_within_nine_samples() {
        for delay in [3.0, 7.3, 9.5, -27.2] {
            assert!((centre_of(&[(delay, 1.0)]) - delay).abs() < 0.15, "{delay}");
        }
        // With powers of 1 and 1/2 the fourth moment is least at 12 / (1 + 2^(1/3)), or 5.3.
        assert!((centre_of(&[(20.0, 1.0), (32.0, 0.707)]) - 25.3).abs() < 0.2);
        // For a weak echo it is least at 13 / (1 + 25^(1/3)), or 3.3, which would leave that outside.
        let moved = centre_of(&[(0.0, 1.0), (13.0, 0.2)]);
        assert!((4.0..=7.0).contains(&moved), "{moved}");
    }
}
