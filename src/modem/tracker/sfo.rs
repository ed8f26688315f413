//! Estimation of the sampling frequency offset (SFO), which shows as a phase slope across the
//! subcarriers that grows with time.
//!
//! Subcarrier `k` of payload symbol `n` is rotated by `growth * (lead + n) * k` radians.

use std::f32::consts::TAU;

use super::estimates::LsEstimates;
use super::pattern::BLOCK;
use crate::modem::dsp::periodogram::Rotation;
use crate::modem::numerology::{FFT_SIZE, SYMBOL, Symbol};
use crate::simd::*;
use crate::units::Ppm;

/// Of more tracks than this, only some are used. Code-aided estimation has ten times as many as the
/// pilots do, and the SFO needs few.
const MOST_TRACKS: usize = 32;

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
    /// the estimate so far, and the phase slope that remains updates it. At -3 dB SNR, a block's pilots
    /// still give the phase to 0.13 radians.
    ///
    /// `rotation` is the CFO of the estimates, and `response` is the training's.
    pub(super) fn estimate(
        estimates: &LsEstimates,
        rotation: Rotation,
        response: &Symbol,
        lead: f32,
    ) -> Self {
        let (mut sfo, pattern) = (Self { lead, growth: 0.0 }, &*estimates.pattern);
        let (response, step) = (
            pattern.list(response),
            pattern.tracks() / MOST_TRACKS * 2 + 1,
        );
        let mut information = (PRIOR_DEVIATION.0 as f32 * GROWTH_PER_PPM).powi(-2);
        eight_lanes!(|simd| for (block, runs) in estimates.blocks() {
            // Weighted moments in k, for a least-squares line through the phases.
            let (symbols, zero) = (counting_from(simd, block * BLOCK), ComplexLanes::zero(simd));
            let ([mut total, mut first, mut second], [mut sum, mut moment]) =
                ([zero.re; 3], [zero; 2]);
            for track in (0..runs.len()).step_by(step) {
                let ((gains, weights), position) =
                    (runs[track].load(simd), pattern.position(track, block));
                let (expected, k) = (response.at(simd, position), pattern.numbers(simd, position));
                let phasors =
                    ComplexLanes::cis(sfo.slopes(symbols).mul_add(k, symbols * rotation.0));
                let matched = (gains.times_conjugate(expected) * weights).times_conjugate(phasors);
                let weights = weights * expected.norm_sqr();
                (total, first, second) = (
                    total + weights,
                    first + weights * k,
                    second + weights * k * k,
                );
                (sum, moment) = (sum + matched, moment + matched * k);
            }
            let (total, first, sum) = (total.reduce_sum(), first.reduce_sum(), sum.sum());
            if !total.is_normal() {
                continue;
            }
            let (gain, mean_k) = (sum / total, first / total);
            let phase_moment = ((moment.sum() - sum * mean_k) * gain.conj()).im;
            let spread_in_k = (second.reduce_sum() - first * mean_k).max(0.0) * gain.norm_sqr();
            let elapsed =
                lead + (block * BLOCK + BLOCK.min(estimates.symbols - block * BLOCK) / 2) as f32;
            information += 2.0 * elapsed * elapsed * spread_in_k;
            sfo.growth += 2.0 * elapsed * phase_moment / information;
        });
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

    /// The same for a symbol in each lane.
    #[inline(always)]
    pub(super) fn slopes<S: Simd>(self, symbols: RealLanes<S>) -> RealLanes<S> {
        (symbols + self.lead) * self.growth
    }

    /// The sender's sample clock against the receiver's.
    pub(super) fn ppm(self) -> Ppm {
        Ppm(f64::from(self.growth / GROWTH_PER_PPM))
    }
}
