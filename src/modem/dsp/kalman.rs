//! The Kalman filter of a complex gain that wanders, and has a slope that wanders too.

use num_complex::Complex32;

/// The variances that one step adds to the gain and to its slope.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wander {
    pub(crate) gain: f32,
    pub(crate) slope: f32,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Kalman {
    pub(crate) gain: Complex32,
    pub(crate) slope: Complex32,
    pub(crate) gain_variance: f32,
    pub(crate) covariance: f32,
    pub(crate) slope_variance: f32,
}

impl Kalman {
    #[inline(always)]
    pub(crate) fn predict(&mut self, wander: Wander) {
        self.gain += self.slope;
        self.gain_variance += 2.0 * self.covariance + self.slope_variance + wander.gain;
        self.covariance += self.slope_variance;
        self.slope_variance += wander.slope;
    }

    /// Takes a measurement that lies `error` from the gain, with a noise of `1 / weight`. Gives the
    /// share of the error's variance which that noise makes up.
    #[inline(always)]
    pub(crate) fn correct(&mut self, error: Complex32, weight: f32) -> f32 {
        let noise_share = 1.0 / (1.0 + self.gain_variance * weight);
        let trust = weight * noise_share;
        self.gain += error * (self.gain_variance * trust);
        self.slope += error * (self.covariance * trust);
        self.slope_variance =
            (self.slope_variance - self.covariance * self.covariance * trust).max(0.0);
        self.covariance *= noise_share;
        self.gain_variance *= noise_share;
        noise_share
    }
}

/// Several filters, stored field by field so that a loop over them vectorises.
pub(crate) struct Bank<const N: usize>([[f32; N]; 7]);

impl<const N: usize> Bank<N> {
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
    fn without_wander_it_fits_the_least_squares_line() {
        let mut filter = Kalman {
            gain_variance: 1e3,
            slope_variance: 1e3,
            ..Kalman::default()
        };
        for value in [1.0, 2.0, 2.0, 5.0] {
            filter.predict(Wander {
                gain: 0.0,
                slope: 0.0,
            });
            filter.correct(Complex32::from(value) - filter.gain, 1.0);
        }
        // The line through those points is 2.5 + 1.2 (n - 1.5).
        assert!((filter.gain.re - 4.3).abs() < 0.01 && (filter.slope.re - 1.2).abs() < 0.01);
    }
}
