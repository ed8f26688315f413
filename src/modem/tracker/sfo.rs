//! Estimation of the sampling frequency offset (SFO), which shows as a phase slope across the
//! subcarriers that grows with time.
//!
//! Subcarrier `k` of payload symbol `n` is rotated by `growth * (lead + n) * k` radians.

use std::f32::consts::TAU;

use num_complex::Complex32;

use crate::modem::dsp::phasor::cis;
use crate::modem::estimation::mmse::LsEstimate;
use crate::modem::numerology::{FFT_SIZE, SYMBOL, Symbol, subcarrier};
use crate::units::Ppm;

/// Symbols in one update. At -3 dB SNR their pilots still give the phase to 0.13 radians.
const BLOCK: u16 = 8;

/// A block with more estimates than this is only sampled. Code-aided estimation gives ten times as many
/// as the pilots do, and the SFO needs few.
const MOST_PER_BLOCK: usize = 256;

/// The standard deviation of the Gaussian prior on the SFO. Chosen by hand: a smaller one steadies
/// short bursts, but biases a large SFO towards zero.
const PRIOR_DEVIATION: Ppm = Ppm(50.0);

/// The growth, in radians per subcarrier and symbol, that 1 ppm causes.
const GROWTH_PER_PPM: f32 = TAU * 1e-6 * SYMBOL as f32 / FFT_SIZE as f32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sfo {
    /// Symbols from the middle of the training, where the slope is zero, to the payload.
    lead: f32,
    /// Radians per subcarrier and symbol.
    pub(super) growth: f32,
}

impl Sfo {
    /// Recursive least squares. Over a long burst the phases wrap, so each block is derotated by
    /// the estimate so far, and the phase slope that remains updates it.
    ///
    /// `estimates` must be sorted by symbol and have the CFO removed. `response` is the training's.
    pub(super) fn estimate(estimates: &[LsEstimate], response: &Symbol, lead: f32) -> Self {
        let mut sfo = Self { lead, growth: 0.0 };
        let mut information = (PRIOR_DEVIATION.0 as f32 * GROWTH_PER_PPM).powi(-2);
        for block in estimates.chunk_by(|a, b| a.symbol / BLOCK == b.symbol / BLOCK) {
            // Weighted moments in k, for a least-squares line through the phases.
            let ([mut total, mut first, mut second], [mut sum, mut moment]) =
                ([0.0; 3], [Complex32::ZERO; 2]);
            for estimate in block.iter().step_by(block.len() / MOST_PER_BLOCK * 2 + 1) {
                let (expected, k) = (
                    response[usize::from(estimate.carrier)],
                    subcarrier(estimate.carrier.into()) as f32,
                );
                let matched = estimate.gain
                    * (expected * cis(sfo.slope(estimate.symbol.into()) * k)).conj()
                    * estimate.weight;
                let weight = estimate.weight * expected.norm_sqr();
                (total, first, second) =
                    (total + weight, first + weight * k, second + weight * k * k);
                (sum, moment) = (sum + matched, moment + matched * k);
            }
            if !total.is_normal() {
                continue;
            }
            let (gain, mean_k) = (sum / total, first / total);
            let phase_moment = ((moment - sum * mean_k) * gain.conj()).im;
            let spread_in_k = (second - first * mean_k).max(0.0) * gain.norm_sqr();
            let elapsed = lead + f32::from(block[block.len() / 2].symbol);
            information += 2.0 * elapsed * elapsed * spread_in_k;
            sfo.growth += 2.0 * elapsed * phase_moment / information;
        }
        sfo
    }

    /// An SFO of zero, for the same burst.
    pub(super) fn none(self) -> Self {
        Self {
            growth: 0.0,
            ..self
        }
    }

    /// Radians per subcarrier.
    #[inline(always)]
    pub(super) fn slope(self, symbol: f32) -> f32 {
        self.growth * (self.lead + symbol)
    }

    /// The sender's sample clock against the receiver's.
    pub(super) fn ppm(self) -> Ppm {
        Ppm(f64::from(self.growth / GROWTH_PER_PPM))
    }
}
