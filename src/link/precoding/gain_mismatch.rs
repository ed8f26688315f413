//! How far two users are from being in phase, and what that costs.

use crate::link::adaptation::CellSnrs;
use crate::modem::Response;
use crate::units::{Degrees, PerUser, PowerRatio};
use crate::wire::EffectiveSnr;

/// The power that the difference of two users' gains adds to the noise, over that of their mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct GainMismatch(pub(crate) f64);

impl GainMismatch {
    /// That of two gains which have nothing to do with each other.
    const UNRELATED: Self = Self(2.0);

    /// Where A is meant to have `ratio` times B's power.
    pub(super) fn between(gains: PerUser<&Response>, ratio: PowerRatio) -> Self {
        let a = gains.a.scaled(ratio.0.sqrt().recip() as f32);
        let [sum, difference] = [1.0, -1.0].map(|sign| a.zip(gains.b, |a, b| a + b * sign).power());
        Self(f64::from(2.0 * difference / sum).min(Self::UNRELATED.0))
    }

    /// That of a small angle.
    pub(super) fn of_radians(angle: f64) -> Self {
        Self(angle * angle / 2.0)
    }

    /// The angle between two gains of one size that have it.
    pub(super) fn degrees(self) -> Degrees {
        Degrees(2.0 * (self.0 / 2.0).sqrt().atan().to_degrees())
    }

    /// That of the users' sum, if each has these linear SNRs on its cells.
    pub(crate) fn effective_snr(self, snrs: &[f32]) -> EffectiveSnr {
        CellSnrs::new(snrs.iter().map(|snr| snr / (1.0 + snr * self.0 as f32))).aligned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_degrees_read_as_ten_and_leave_an_snr_of_18_decibels() {
        let gains = PerUser {
            a: &Response::FLAT.scaled(2.0),
            b: &Response::FLAT.turned(10.0 / 360.0),
        };
        let mismatch = GainMismatch::between(gains, PowerRatio(4.0));
        assert!((mismatch.degrees().0 - 10.0).abs() < 1e-3);
        // 2 tan²(5°) is -18.15 dB.
        assert!((mismatch.effective_snr(&[1e6; 4]).level().0 - 18.15).abs() < 0.03);
    }
}
