//! Outer-loop link adaptation (OLLA): the chance that a frame decodes, and a margin that losses add
//! to the SNR which it needs.

use crate::units::Decibels;

/// The waterfall of the built-in codes and the error of a measured SNR, as a logistic curve's scale.
pub(super) const WATERFALL: Decibels = Decibels(0.14);

/// A burst that was sure to decode and failed altogether adds this much.
const STEP: Decibels = Decibels(0.6);

/// The part of a margin that is left after each burst, so that it is tried again in some hundred.
const MEMORY: f64 = 0.996;

/// With this much to spare, a few lost frames are an accident that no margin would have prevented.
const AMPLE: Decibels = Decibels(3.0);

const RANGE: std::ops::RangeInclusive<f64> = -1.0..=20.0;

/// The chance with this much to spare, where that is known only to within `blur`.
pub(super) fn chance(spare: Decibels, blur: Decibels) -> f32 {
    1.0 / (1.0 + ((-spare.0 / blur.0) as f32).clamp(-30.0, 30.0).exp())
}

/// What frames have proved to need beyond their table's figure.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct OuterLoop(pub(super) Decibels);

impl OuterLoop {
    /// Takes a burst's frames: what each had to spare after this margin, and whether it decoded.
    /// They are held against the channel that they really met, so a fade teaches nothing.
    pub(super) fn learn(&mut self, frames: &[(Decibels, bool)]) {
        if frames.is_empty() {
            return;
        }
        let is_mishap = 2 * frames.iter().filter(|(_, decoded)| *decoded).count() > frames.len();
        let telling = frames
            .iter()
            .filter(|(spare, _)| !is_mishap || *spare < AMPLE);
        let surprise: f32 = telling
            .map(|&(spare, decoded)| chance(spare, WATERFALL) - f32::from(decoded))
            .sum();
        let moved = MEMORY * self.0.0 + STEP.0 * f64::from(surprise) / frames.len() as f64;
        self.0.0 = moved.clamp(*RANGE.start(), *RANGE.end());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_rises_until_frames_are_expected_to_fail_and_sinks_again() {
        let mut margin = OuterLoop::default();
        for _ in 0..20 {
            margin.learn(&[(Decibels(2.0 - margin.0.0), false); 12]);
        }
        assert!((2.2..2.8).contains(&margin.0.0), "{margin:?}");
        (0..1000).for_each(|_| margin.learn(&[(Decibels(9.0), true)]));
        assert!(margin.0.0 < 0.1);
    }

    #[test]
    fn neither_a_fade_nor_an_accident_moves_it() {
        let mut margin = OuterLoop::default();
        margin.learn(&[(Decibels(-5.0), false); 12]);
        margin.learn(&[
            (Decibels(8.0), false),
            (Decibels(8.0), true),
            (Decibels(8.0), true),
        ]);
        assert!(margin.0.0.abs() < 1e-6);
    }
}
