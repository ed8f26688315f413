//! For a channel estimator of one's own.

use anyhow::Result;

use super::training::Subcarriers;
use crate::error::{bad_input, exactly};
use crate::modem::dsp::periodogram::Rotation;
use crate::modem::estimation::estimator::Estimated;
use crate::modem::estimation::training_fit::Fit;
use crate::modem::numerology::HEAD_SYMBOLS;
use crate::modem::ofdm::demodulator::Spectra;
use crate::units::CyclesPerSample;

/// What a head shows of its sender's channel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChannelEstimate {
    /// A received cell over the one that was sent.
    pub response: Subcarriers,
    /// That of the noise on a cell.
    pub noise_variance: f32,
    /// That of the response's error. The tracker corrects the response by as much.
    pub error_variance: f32,
    /// What is left of the carrier offset.
    pub offset: CyclesPerSample,
}

impl ChannelEstimate {
    /// With no offset left, and the error of a mean over a whole head.
    pub fn new(response: Subcarriers, noise_variance: f32) -> Self {
        Self {
            response,
            noise_variance,
            error_variance: noise_variance / HEAD_SYMBOLS as f32,
            offset: CyclesPerSample(0.0),
        }
    }
}

impl Estimated {
    /// With an estimate for each of [`Spectra::heads`].
    pub fn new(spectra: Spectra, estimates: &[ChannelEstimate]) -> Result<Self> {
        exactly("estimates", estimates.len(), spectra.heads.len(), "entries")?;
        let fit = |(number, estimate): (usize, &ChannelEstimate)| {
            let variances = [estimate.noise_variance, estimate.error_variance];
            let is_finite = estimate.response.iter().all(|gain| gain.is_finite())
                && estimate.offset.0.abs() <= 0.5;
            if !is_finite
                || !variances
                    .iter()
                    .all(|variance| variance.is_normal() && *variance > 0.0)
            {
                return Err(bad_input!(
                    "estimates[{number}] must be finite, with variances above 0"
                ));
            }
            Ok(Fit {
                response: estimate.response,
                raw: estimate.response,
                error: estimate.error_variance,
                rotation: Rotation::of(estimate.offset),
                noise: estimate.noise_variance,
            })
        };
        let fits: Vec<_> = estimates
            .iter()
            .enumerate()
            .map(fit)
            .collect::<Result<_>>()?;
        Ok(Self::of_fits(spectra, &fits))
    }

    /// The payload as it arrived.
    pub fn symbols(&self) -> &[Subcarriers] {
        &self.payload.symbols
    }

    /// That of the noise on a cell, as the heads show it.
    pub fn noise_variance(&self) -> f32 {
        self.noise
    }
}
