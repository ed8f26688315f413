//! For a channel estimator of one's own.

use anyhow::Result;

use super::training::Subcarriers;
use crate::error::{bad_input, exactly};
use crate::modem::dsp::periodogram::Rotation;
use crate::modem::estimation::estimator::Estimated;
use crate::modem::estimation::training_fit::TrainingFit;
use crate::modem::numerology::TRAINING_SYMBOLS;
use crate::modem::ofdm::demodulator::Spectra;
use crate::units::CyclesPerSample;

/// One sender's channel, as estimated from its preamble and header.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChannelEstimate {
    /// The frequency response: on each subcarrier, a received cell divided by the one that was
    /// sent.
    pub response: Subcarriers,
    /// The complex noise variance on one cell.
    pub noise_variance: f32,
    /// The variance of the response's estimation error. The larger it is, the more the tracker
    /// corrects the response from the payload's pilots.
    pub error_variance: f32,
    /// The residual CFO, after the demodulator's correction.
    #[doc(alias = "CFO")]
    pub offset: CyclesPerSample,
}

impl ChannelEstimate {
    /// An estimate with no residual CFO, and with the error variance of a mean over the 15 symbols
    /// of the preamble and header.
    pub fn new(response: Subcarriers, noise_variance: f32) -> Self {
        Self {
            response,
            noise_variance,
            error_variance: noise_variance / TRAINING_SYMBOLS as f32,
            offset: CyclesPerSample(0.0),
        }
    }
}

impl Estimated {
    /// For a channel estimator of your own. It takes one estimate for each of [`Spectra::heads`].
    pub fn new(spectra: Spectra, estimates: &[ChannelEstimate]) -> Result<Self> {
        exactly(
            "estimates",
            estimates.len(),
            spectra.trainings.len(),
            "entries",
        )?;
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
            Ok(TrainingFit {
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

    /// The payload's OFDM symbols as they were received, not equalised.
    pub fn symbols(&self) -> &[Subcarriers] {
        &self.payload.symbols
    }

    /// The complex noise variance on one cell, as estimated from the preambles and headers.
    pub fn noise_variance(&self) -> f32 {
        self.noise
    }
}
