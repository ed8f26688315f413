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

/// Several filters, stored field by field so that a loop over them vectorises.
pub(crate) struct KalmanBank<const N: usize>([[f32; N]; 7]);

impl<const N: usize> KalmanBank<N> {
    pub(crate) fn new(filters: [Kalman; N]) -> Self {
        let mut bank = Self([[0.0; N]; 7]);
        (0..N).for_each(|index| bank.set(index, filters[index]));
        bank
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> Kalman {
        let fields = &self.0;
        Kalman {
            gain: Complex32::new(fields[0][index], fields[1][index]),
            slope: Complex32::new(fields[2][index], fields[3][index]),
            gain_variance: fields[4][index],
            covariance: fields[5][index],
            slope_variance: fields[6][index],
        }
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, index: usize, filter: Kalman) {
        let Kalman {
            gain,
            slope,
            gain_variance,
            covariance,
            slope_variance,
        } = filter;
        let values = [
            gain.re,
            gain.im,
            slope.re,
            slope.im,
            gain_variance,
            covariance,
            slope_variance,
        ];
        for (field, value) in self.0.iter_mut().zip(&values) {
            field[index] = *value;
        }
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
}
