//! How far two users are from being in phase, and what that costs.

use crate::modem::Response;
use crate::phy::CellSnrs;
use crate::units::{Degrees, PerUser, PowerRatio};
use crate::wire::EffectiveSnr;

/// The mismatch of two users' gains, `ε = 2 |h_A − h_B|² / |h_A + h_B|²`, with the powers summed
/// over the subcarriers.
///
/// A decoder of the sum assumes that both users have the mean gain. Their difference then acts as
/// noise of `ε` times one user's power.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct GainMismatch(pub(crate) f64);

impl GainMismatch {
    /// The mismatch of two independent gains, which is also the limit.
    const UNRELATED: Self = Self(2.0);

    /// The mismatch of two responses, where A is meant to have `ratio` times B's power.
    pub(super) fn between(gains: PerUser<&Response>, ratio: PowerRatio) -> Self {
        let a = gains.a.scaled(ratio.0.sqrt().recip() as f32);
        let [sum, difference] = [1.0, -1.0].map(|sign| a.zip(gains.b, |a, b| a + b * sign).power());
        Self(f64::from(2.0 * difference / sum).min(Self::UNRELATED.0))
    }

    /// The mismatch of a small phase error: `ε = θ² / 2`.
    pub(super) fn of_radians(angle: f64) -> Self {
        Self(angle * angle / 2.0)
    }

    /// The phase error between equal gains that has this mismatch, from `ε = 2 tan²(θ/2)`.
    pub(super) fn degrees(self) -> Degrees {
        Degrees(2.0 * (self.0 / 2.0).sqrt().atan().to_degrees())
    }

    /// The effective SNR of the users' sum, if each has the linear SNRs `γ` on its cells. The
    /// mismatch lowers those to `γ / (1 + γ ε)`.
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
