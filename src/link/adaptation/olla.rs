//! Outer-loop link adaptation (OLLA): an offset on the MCS thresholds, learnt from decoding
//! results.
//!
//! The thresholds hold for an ideal receiver on an AWGN channel. The outer loop learns how much
//! more the real link needs. A frame has a margin `m`, and so a predicted probability `p` of
//! decoding. After each burst, the offset `Δ` moves by the mean error of that prediction:
//!
//! ```text
//! m = effective SNR − threshold − Δ − load margin     (in dB)
//! p = 1 / (1 + exp(−m / WATERFALL_SCALE))
//! Δ ← Δ + STEP · Σ(p − d) / N                          (kept within OFFSET_RANGE_DB)
//! ```
//!
//! `d` is 1 if the frame decoded, and else 0, and `N` counts the burst's frames. If most of them
//! decoded, the sum leaves out those with `m ≥ AMPLE_MARGIN`. The load margin is zero unless the
//! relay's decoder has fallen behind.
//!
//! Textbook OLLA has a fixed target, one minus the target block error rate, in the place of `p`.
//! Here the goodput search picks the error rate, so the loop only has to make `p` true. And since
//! `m` comes from the channel that the frame really met, a loss in a fade leaves `Δ` alone.

use std::time::Duration;

use crate::phy::Mcs;
use crate::units::Decibels;
use crate::wire::{EffectiveSnr, MODULATIONS};

/// The scale of the logistic curve that models a code's waterfall. Chosen by hand, to cover the
/// built-in codes' waterfalls and the error of a measured SNR. A larger one makes choices more
/// conservative.
pub(super) const WATERFALL_SCALE: Decibels = Decibels(0.14);

/// The offset's rise after a burst that was sure to decode and was lost whole. Chosen by hand: a
/// larger step recovers sooner, and makes the offset noisier.
const STEP: Decibels = Decibels(0.6);

/// The offset decays with this time constant, so that an MCS which once failed is tried again.
/// Chosen by hand: a faster decay loses more frames to those tries.
const MEMORY: Duration = Duration::from_secs(30);

/// If most of a burst decodes, frames with this much margin are not counted. Their loss is put down
/// to something like a pulse of interference, which no offset would cure. Chosen by hand, well
/// clear of the waterfall.
const AMPLE_MARGIN: Decibels = Decibels(3.0);

/// Chosen by hand. A real receiver can hardly beat the thresholds, but may fall far short of them.
const OFFSET_RANGE_DB: std::ops::RangeInclusive<f64> = -1.0..=20.0;

/// The probability that a frame with this margin decodes: `1 / (1 + exp(−margin / scale))`.
pub(super) fn success_probability(margin: Decibels, scale: Decibels) -> f32 {
    1.0 / (1.0 + ((-margin.0 / scale.0) as f32).clamp(-30.0, 30.0).exp())
}

/// One outer loop.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct OuterLoop {
    /// `Δ`: the SNR that frames have needed beyond their MCS's threshold.
    pub(super) offset: Decibels,
}

impl OuterLoop {
    /// Lets the offset decay for this long.
    pub(super) fn forget(&mut self, elapsed: Duration) {
        self.offset.0 *= (-elapsed.div_duration_f64(MEMORY)).exp();
    }

    /// Updates the offset from one burst: each frame's margin, with the offset already taken off,
    /// and whether it decoded.
    pub(super) fn learn(&mut self, frames: &[(Decibels, bool)]) {
        if frames.is_empty() {
            return;
        }
        let most_decoded = 2 * frames.iter().filter(|(_, decoded)| *decoded).count() > frames.len();
        let counted = frames
            .iter()
            .filter(|(margin, _)| !most_decoded || *margin < AMPLE_MARGIN);
        let excess_losses: f32 = counted
            .map(|&(margin, decoded)| {
                success_probability(margin, WATERFALL_SCALE) - f32::from(decoded)
            })
            .sum();
        let offset = self.offset.0 + STEP.0 * f64::from(excess_losses) / frames.len() as f64;
        self.offset.0 = offset.clamp(*OFFSET_RANGE_DB.start(), *OFFSET_RANGE_DB.end());
    }
}

/// The relay's outer loops. Each way of decoding an uplink has its own, since each suffers
/// differently from errors in the channel estimates.
#[derive(Default)]
pub(super) struct OuterLoops {
    /// For a user who has the air to itself.
    pub(super) single_user: OuterLoop,
    /// For the first stage of successive interference cancellation (SIC).
    pub(super) sic_first: OuterLoop,
    /// For its second stage.
    pub(super) sic_second: OuterLoop,
    /// For joint decoding, by modulation.
    pub(super) joint: [OuterLoop; MODULATIONS],
    /// For the sum of precoded users, by modulation.
    pub(super) aligned: [OuterLoop; MODULATIONS],
    /// What load control adds to every offset, so that frames decode in fewer iterations.
    pub(super) load_margin: Decibels,
}

impl OuterLoops {
    /// Lets every offset decay for this long.
    pub(super) fn forget(&mut self, elapsed: Duration) {
        let by_decoder = [
            &mut self.single_user,
            &mut self.sic_first,
            &mut self.sic_second,
        ];
        (by_decoder
            .into_iter()
            .chain(&mut self.joint)
            .chain(&mut self.aligned))
        .for_each(|outer_loop| outer_loop.forget(elapsed));
    }

    /// A frame's margin over its MCS's single-user threshold, less one loop's offset and the load
    /// margin.
    pub(super) fn margin(&self, snr: EffectiveSnr, mcs: &Mcs, outer_loop: OuterLoop) -> Decibels {
        Decibels(
            snr.of(mcs.label_bits()).0
                - mcs.single_user_threshold.0
                - outer_loop.offset.0
                - self.load_margin.0,
        )
    }

    pub(super) fn single_user_margin(&self, snr: EffectiveSnr, mcs: &Mcs) -> Decibels {
        self.margin(snr, mcs, self.single_user)
    }

    /// The margin of the sum of users who are in phase. `None` if the MCS has no threshold for
    /// that.
    pub(super) fn aligned_margin(&self, snr: EffectiveSnr, mcs: &Mcs) -> Option<Decibels> {
        let outer_loop = self.aligned[EffectiveSnr::index(mcs.label_bits())];
        Some(Decibels(
            snr.of(mcs.label_bits()).0
                - mcs.aligned_threshold?.0
                - outer_loop.offset.0
                - self.load_margin.0,
        ))
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::testing::rng;

    #[test]
    fn the_offset_rises_until_frames_are_expected_to_fail_and_sinks_again() {
        let mut outer_loop = OuterLoop::default();
        for _ in 0..20 {
            outer_loop.learn(&[(Decibels(2.0 - outer_loop.offset.0), false); 12]);
        }
        assert!((2.2..2.8).contains(&outer_loop.offset.0), "{outer_loop:?}");
        let before = outer_loop.offset.0;
        outer_loop.forget(Duration::from_secs(30));
        assert!((outer_loop.offset.0 / before - 0.3679).abs() < 1e-4);
    }

    #[test]
    fn neither_a_fade_nor_an_isolated_loss_moves_the_offset() {
        let mut outer_loop = OuterLoop::default();
        outer_loop.learn(&[(Decibels(-5.0), false); 12]);
        outer_loop.learn(&[
            (Decibels(8.0), false),
            (Decibels(8.0), true),
            (Decibels(8.0), true),
        ]);
        assert!(outer_loop.offset.0.abs() < 1e-6);
    }

    #[test]
    fn a_frame_at_its_threshold_moves_the_offset_by_half_a_step_either_way() {
        let mut outer_loop = OuterLoop::default();
        outer_loop.learn(&[(Decibels(0.0), false)]);
        assert!((outer_loop.offset.0 - 0.3).abs() < 1e-9);
        outer_loop.learn(&[]);
        outer_loop.learn(&[(Decibels(0.0), true)]);
        assert!(outer_loop.offset.0.abs() < 1e-9);
    }

    #[test]
    fn the_offset_converges_on_what_the_receiver_really_lacks() {
        let mut rng = rng(1);
        for shortfall in [-0.5, 0.0, 2.0] {
            let mut outer_loop = OuterLoop::default();
            for _ in 0..200 {
                let frames: [_; 30] = std::array::from_fn(|_| {
                    let above_threshold = shortfall + rng.random_range(-1.0..1.0);
                    (
                        Decibels(above_threshold - outer_loop.offset.0),
                        above_threshold > shortfall,
                    )
                });
                outer_loop.learn(&frames);
            }
            assert!(
                (outer_loop.offset.0 - shortfall).abs() < 0.1,
                "{outer_loop:?}"
            );
        }
    }

    #[test]
    fn the_offset_stays_within_its_range() {
        for (margin, decoded, limit) in [(9.0, false, 20.0), (-9.0, true, -1.0)] {
            let mut outer_loop = OuterLoop::default();
            (0..100).for_each(|_| outer_loop.learn(&[(Decibels(margin), decoded)]));
            assert_eq!(outer_loop.offset, Decibels(limit));
        }
    }
}
