//! A two-state Kalman filter, for a complex gain `g` and its slope `s` (a local linear trend).
//!
//! ```text
//! g[n+1] = g[n] + s[n] + u[n]
//! s[n+1] = s[n] + v[n]
//! z[n]   = g[n] + noise
//! ```
//!
//! `u` and `v` are white process noise, and `z` is the measurement.

use num_complex::Complex32;

use crate::simd::*;

/// The variances of `u` and `v`: what one step adds to the uncertainty of the gain and of its
/// slope.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ProcessNoise {
    pub(crate) gain: f32,
    pub(crate) slope: f32,
}

/// The state estimate `x = (g, s)`, and the three distinct entries of its error covariance `P`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Kalman {
    pub(crate) gain: Complex32,
    pub(crate) slope: Complex32,
    pub(crate) gain_variance: f32,
    pub(crate) covariance: f32,
    pub(crate) slope_variance: f32,
}

impl Kalman {
    /// The time update: `x = F x` and `P = F P Fᵀ + Q`, with `F = [1 1; 0 1]`.
    #[inline(always)]
    pub(crate) fn predict(&mut self, process_noise: ProcessNoise) {
        self.gain += self.slope;
        self.gain_variance += 2.0 * self.covariance + self.slope_variance + process_noise.gain;
        self.covariance += self.slope_variance;
        self.slope_variance += process_noise.slope;
    }

    /// The measurement update, for an `innovation` of `z - g` and a noise variance of
    /// `R = 1 / weight`.
    ///
    /// With the innovation's variance `S = P_gg + R`, the Kalman gain is `(P_gg, P_gs) / S`.
    /// Returns `R / S`.
    #[inline(always)]
    pub(crate) fn update(&mut self, innovation: Complex32, weight: f32) -> f32 {
        let noise_share = 1.0 / (1.0 + self.gain_variance * weight);
        let inverse_variance = weight * noise_share;
        self.gain += innovation * (self.gain_variance * inverse_variance);
        self.slope += innovation * (self.covariance * inverse_variance);
        self.slope_variance =
            (self.slope_variance - self.covariance * self.covariance * inverse_variance).max(0.0);
        self.covariance *= noise_share;
        self.gain_variance *= noise_share;
        noise_share
    }
}

/// Eight [`Kalman`] filters on the same measurements, one in each lane.
#[derive(Clone, Copy)]
pub(crate) struct KalmanBank<S: Simd> {
    pub(crate) gain: ComplexLanes<S>,
    slope: ComplexLanes<S>,
    pub(crate) gain_variance: RealLanes<S>,
    pub(crate) covariance: RealLanes<S>,
    slope_variance: RealLanes<S>,
}

impl<S: Simd> KalmanBank<S> {
    /// The gains and the slopes start at zero, with these variances.
    #[inline(always)]
    pub(crate) fn new(gain_variance: RealLanes<S>, slope_variance: RealLanes<S>) -> Self {
        let zero = ComplexLanes::zero(gain_variance.simd);
        Self {
            gain: zero,
            slope: zero,
            gain_variance,
            covariance: zero.re,
            slope_variance,
        }
    }

    /// As [`Kalman::predict`], with the process noise of the gains and of the slopes.
    #[inline(always)]
    pub(crate) fn predict(&mut self, [of_gain, of_slope]: [RealLanes<S>; 2]) {
        self.gain += self.slope;
        self.gain_variance += self.covariance.mul_add(2.0, self.slope_variance + of_gain);
        self.covariance += self.slope_variance;
        self.slope_variance += of_slope;
    }

    /// As [`Kalman::update`].
    #[inline(always)]
    pub(crate) fn update(&mut self, innovation: ComplexLanes<S>, weight: f32) -> RealLanes<S> {
        let noise_share =
            RealLanes::splat(innovation.re.simd, 1.0) / self.gain_variance.mul_add(weight, 1.0);
        let slope_gain = self.covariance * weight * noise_share;
        self.gain += innovation * (self.gain_variance * weight * noise_share);
        self.slope += innovation * slope_gain;
        self.slope_variance = (self.slope_variance - self.covariance * slope_gain).max(0.0);
        self.covariance *= noise_share;
        self.gain_variance *= noise_share;
        noise_share
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_process_noise_it_fits_the_least_squares_line() {
        let mut filter = Kalman {
            gain_variance: 1e3,
            slope_variance: 1e3,
            ..Kalman::default()
        };
        for value in [1.0, 2.0, 2.0, 5.0] {
            filter.predict(ProcessNoise {
                gain: 0.0,
                slope: 0.0,
            });
            filter.update(Complex32::from(value) - filter.gain, 1.0);
        }
        // The line through those points is 2.5 + 1.2 (n - 1.5).
        assert!((filter.gain.re - 4.3).abs() < 0.01 && (filter.slope.re - 1.2).abs() < 0.01);
    }

    #[test]
    fn so_does_each_filter_of_a_bank() {
        let (gain, slope) = eight_lanes!(|simd| {
            let mut bank =
                KalmanBank::new(RealLanes::splat(simd, 1e3), RealLanes::splat(simd, 1e3));
            for value in [1.0, 2.0, 2.0, 5.0] {
                bank.predict([RealLanes::splat(simd, 0.0); 2]);
                bank.update(ComplexLanes::splat(simd, value.into()) - bank.gain, 1.0);
            }
            (bank.gain.re[5], bank.slope.re[5])
        });
        assert!((gain - 4.3).abs() < 0.01 && (slope - 1.2).abs() < 0.01);
    }
}
