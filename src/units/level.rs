//! Powers, signal-to-noise ratios and phases.

use serde::{Deserialize, Serialize};

use super::PerUser;

/// A ratio of two powers, in dB.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Decibels(pub f64);

impl Decibels {
    /// From a linear ratio of powers.
    pub fn from_power(ratio: f64) -> Self {
        Self(10.0 * ratio.log10())
    }

    /// The linear ratio of powers.
    pub fn power(self) -> f64 {
        10f64.powf(self.0 / 10.0)
    }

    /// The linear ratio of amplitudes.
    pub fn amplitude(self) -> f64 {
        self.power().sqrt()
    }
}

/// The mean received Es/N0 of one user on a data subcarrier, in dB.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Snr(pub f64);

impl Snr {
    /// From the linear ratio of symbol energy to complex noise variance.
    pub fn from_linear(ratio: f64) -> Self {
        Self(Decibels::from_power(ratio).0)
    }

    /// The complex noise variance that gives this ratio with symbols of unit energy.
    pub fn noise_variance(self) -> f64 {
        Decibels(-self.0).power()
    }

    /// Eb/N0 = Es/N0 - 10 log10(k), where a user's symbol carries k = `bits_per_symbol` information
    /// bits.
    pub fn to_ebn0(self, bits_per_symbol: f64) -> EbN0 {
        EbN0(self.0 - Decibels::from_power(bits_per_symbol).0)
    }
}

/// The mean received energy per information bit of one user over N0, in dB.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct EbN0(pub f64);

impl EbN0 {
    /// Es/N0 = Eb/N0 + 10 log10(k), where a user's symbol carries k = `bits_per_symbol` information
    /// bits.
    pub fn to_snr(self, bits_per_symbol: f64) -> Snr {
        Snr(self.0 + Decibels::from_power(bits_per_symbol).0)
    }
}

/// The ratio of user A's received power to user B's, linear and not in dB.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct PowerRatio(pub f64);

impl PowerRatio {
    /// Each user's power, with a mean of one.
    pub fn powers(self) -> PerUser<f64> {
        let b = 2.0 / (1.0 + self.0);
        PerUser { a: self.0 * b, b }
    }
}

/// An angle in degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Degrees(pub f64);

impl Degrees {
    /// The angle in radians.
    pub fn radians(self) -> f64 {
        self.0.to_radians()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rate_one_half_bpsk_needs_three_decibels_less_per_symbol() {
        assert!((EbN0(2.0).to_snr(0.5).0 + 1.0103).abs() < 1e-4);
        assert!((Snr(-1.0103).to_ebn0(0.5).0 - 2.0).abs() < 1e-4);
        assert!((Snr(20.0).noise_variance() - 0.01).abs() < 1e-12);
    }

    #[test]
    fn a_power_ratio_leaves_the_mean_unchanged() {
        assert_eq!(PowerRatio(4.0).powers(), PerUser { a: 1.6, b: 0.4 });
    }
}
