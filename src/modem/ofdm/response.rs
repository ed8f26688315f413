//! Arithmetic on a channel's frequency response: products, delays, and compression to a few taps
//! for feedback.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use num_complex::Complex32;

use super::delay_domain::{TAPS, delay_basis, delay_centre};
use super::transform::{Ofdm, delay_response};
use crate::modem::dsp::dot::dot;
use crate::modem::numerology::{CARRIERS, FFT_SIZE, Symbol, subcarrier};

/// The delays of the taps, which are part of the air interface. The smallest come first, so that a
/// short channel needs only the first few taps.
const DELAYS: [i32; TAPS] = [0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6, 7, -7, 8, 9];

static BASIS: LazyLock<Vec<Symbol>> = LazyLock::new(|| delay_basis(DELAYS.into_iter()));

/// A frequency response: a complex gain on each used subcarrier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Response(pub(crate) Symbol);

impl Response {
    pub(crate) const FLAT: Self = Self([Complex32::ONE; CARRIERS]);

    /// The response with these [`taps`](Self::taps). Any that are left off the end are zero.
    pub(crate) fn of_taps(taps: impl IntoIterator<Item = Complex32>) -> Self {
        let add = |sum: Self, (tap, basis): (Complex32, &Symbol)| {
            let tap = tap * (CARRIERS as f32).sqrt();
            sum.zip(&Self(*basis), |sum, basis| sum + tap * basis)
        };
        taps.into_iter()
            .zip(&*BASIS)
            .fold(Self([Complex32::ZERO; CARRIERS]), add)
    }

    /// Its coefficients in the orthonormal basis of [`DELAYS`], scaled so that their powers add up
    /// to the mean power of the part that they represent.
    pub(crate) fn taps(&self) -> [Complex32; TAPS] {
        std::array::from_fn(|tap| dot(&self.0, &BASIS[tap]) / (CARRIERS as f32).sqrt())
    }

    pub(crate) fn zip(
        &self,
        other: &Self,
        combine: impl Fn(Complex32, Complex32) -> Complex32,
    ) -> Self {
        Self(std::array::from_fn(|carrier| {
            combine(self.0[carrier], other.0[carrier])
        }))
    }

    /// The cascade of two responses: their product on each subcarrier.
    pub(crate) fn times(&self, other: &Self) -> Self {
        self.zip(other, |own, other| own * other)
    }

    pub(crate) fn scaled(&self, gain: impl Into<Complex32>) -> Self {
        let gain = gain.into();
        Self(self.0.map(|own| own * gain))
    }

    /// With its phase advanced by this many cycles.
    pub(crate) fn turned(&self, cycles: f64) -> Self {
        self.scaled(Complex32::cis(TAU * cycles.fract() as f32))
    }

    pub(crate) fn delayed(&self, samples: f64) -> Self {
        self.times(&Self(delay_response(samples as f32)))
    }

    /// The mean of `|H[k]|²` over the subcarriers.
    pub(crate) fn power(&self) -> f32 {
        dot(&self.0, &self.0).re / CARRIERS as f32
    }

    /// The phase of its sum, in cycles.
    pub(crate) fn phase(&self) -> f64 {
        f64::from(self.0.iter().sum::<Complex32>().arg() / TAU)
    }

    /// The delay on which a receiver would centre its FFT window, in samples.
    pub(crate) fn centre(&self) -> f64 {
        delay_centre(&mut Ofdm::default(), &self.0).into()
    }

    /// The mean delay in samples, from the phase step between adjacent subcarriers:
    /// `-arg(Σ H[k+1] H*[k]) FFT_SIZE / 2π`.
    pub(crate) fn mean_delay(&self) -> f64 {
        let halves = self.0.chunks(CARRIERS / 2);
        let step: Complex32 = halves
            .map(|half| dot(&half[1..], &half[..half.len() - 1]))
            .sum();
        f64::from(-step.arg() / TAU * FFT_SIZE as f32)
    }

    /// The delay of the single path that fits it best, in samples: the mean delay, refined by the
    /// slope of the phase that remains.
    pub(crate) fn ray_delay(&self) -> f64 {
        let coarse = self.mean_delay();
        let flattened = self.delayed(-coarse);
        let flattened = flattened.turned(-flattened.phase());
        // A least-squares line through the phases, weighted by |H|. For a small phase, Im H is |H|
        // times that phase.
        let ([mut total, mut first, mut second], mut phase_moment) = ([0.0; 3], 0.0);
        for (carrier, gain) in flattened.0.iter().enumerate() {
            let (k, magnitude) = (subcarrier(carrier) as f32, gain.norm());
            (total, first, second) = (
                total + magnitude,
                first + magnitude * k,
                second + magnitude * k * k,
            );
            phase_moment += gain.im * k;
        }
        let slope = phase_moment / (second - first * first / total);
        coarse
            - if slope.is_finite() {
                f64::from(slope / TAU * FFT_SIZE as f32)
            } else {
                0.0
            }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ray(delay: f32) -> Response {
        let gain = |carrier| Complex32::cis(-TAU * delay * subcarrier(carrier) as f32 / 128.0);
        Response(std::array::from_fn(gain))
    }

    #[test]
    fn a_ray_shows_its_delay_and_its_phase_through_any_shaping() {
        let shaping = Response(std::array::from_fn(|carrier| {
            (1.0 + carrier as f32 / 30.0).into()
        }));
        for delay in [-6.3, 0.0, 0.013, 21.5] {
            let shaped = ray(delay).times(&shaping).scaled(Complex32::cis(1.0));
            assert!(
                (shaped.ray_delay() - f64::from(delay)).abs() < 1e-3,
                "{delay}"
            );
            assert!((shaped.delayed(-f64::from(delay)).phase() - 0.159_155).abs() < 1e-4);
        }
    }

    #[test]
    fn echoes_within_the_prefix_survive_as_taps_and_a_flat_response_has_one() {
        let echoes = ray(-2.4).zip(&ray(3.7), |early, late| early + late * 0.5);
        let error = Response::of_taps(echoes.taps()).zip(&echoes, |found, truth| found - truth);
        assert!(error.power() < 2e-4, "{}", error.power());
        let taps = Response::FLAT.taps();
        assert!((taps[0] - 1.0).norm() < 1e-5 && taps[1..].iter().all(|tap| tap.norm() < 1e-4));
    }
}
