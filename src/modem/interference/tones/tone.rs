//! Follows one tone's amplitude, phase and frequency, block by block.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use crate::modem::dsp::dot::dot;
use crate::modem::dsp::kalman::{Kalman, Wander};
use crate::simd::vectorised;
use crate::units::CyclesPerSample;

/// Samples in one step. A few of them fit in the silence after a node's own burst.
pub(super) const BLOCK: usize = 64;

pub(super) type Block = [Complex32; BLOCK];

/// In each step, as a share of the tone's power: a crystal's phase noise, and a walker's fading.
/// More would widen the notch that the tone leaves in the signal.
const WANDER: Wander = Wander {
    gain: 1.3e-5,
    slope: 2e-8,
};

/// While it is not heard, it may be back at any moment, with any phase.
const RETURN: f32 = 1.0 / 64.0;

/// The variance of the slope, likewise, that an error of a tenth of the search's bin causes.
const FREQUENCY_DOUBT: f32 = 1.5e-3;

/// An error of this many times its variance is a jump. The signal under a tone can be several times
/// as dense as on average, so it is far out.
const JUMP: f32 = 30.0;

/// Steps after which a tone that is not heard is forgotten: longer than any burst of one's own.
const PATIENCE: u32 = 1 << 13;

/// Steps for which it must have been heard, before it is reported.
const STEADY: u32 = 256;

/// Tones that lie closer are one.
const RESOLUTION: CyclesPerSample = CyclesPerSample(1.5e-3);

pub(super) struct TrackedTone {
    frequency: CyclesPerSample,
    /// A block of it, with a phase of zero in the middle.
    shape: Block,
    /// The frequency that `shape` was made for.
    shaped_for: CyclesPerSample,
    /// Its gain in the middle of the coming block, and a slope that the frequency does not explain.
    filter: Kalman,
    /// When it is heard.
    power: f32,
    heard_for: u32,
    /// Zero while it is heard.
    missed_for: u32,
}

fn shape(frequency: CyclesPerSample) -> Block {
    let step = Complex64::cis(TAU * frequency.0);
    let mut phasor = Complex64::cis(-TAU * frequency.0 * (BLOCK + 1) as f64 / 2.0);
    std::array::from_fn(|_| {
        phasor *= step;
        Complex32::new(phasor.re as f32, phasor.im as f32)
    })
}

impl TrackedTone {
    pub(super) fn new(frequency: CyclesPerSample, power: f32) -> Self {
        let mut tone = Self {
            frequency,
            shape: shape(frequency),
            shaped_for: frequency,
            filter: Kalman::default(),
            power,
            heard_for: 0,
            missed_for: 0,
        };
        tone.lose();
        tone
    }

    pub(super) fn frequency(&self) -> CyclesPerSample {
        CyclesPerSample(self.frequency.0 - self.frequency.0.round())
    }

    pub(super) fn power(&self) -> f32 {
        self.power
    }

    pub(super) fn is_heard(&self) -> bool {
        self.missed_for == 0
    }

    pub(super) fn is_steady(&self) -> bool {
        self.heard_for >= STEADY
    }

    pub(super) fn has_gone(&self) -> bool {
        self.missed_for > PATIENCE
    }

    pub(super) fn is_near(&self, frequency: CyclesPerSample) -> bool {
        let distance = self.frequency.0 - frequency.0;
        (distance - distance.round()).abs() < RESOLUTION.0
    }

    /// Forgets its phase, and leaves it alone until it is heard again.
    pub(super) fn lose(&mut self) {
        self.missed_for = self.missed_for.max(1);
        self.filter = Kalman {
            gain_variance: 1.0,
            ..Kalman::default()
        };
    }

    /// What is subtracted from the coming block.
    fn subtracted(&self) -> Complex32 {
        if self.is_heard() {
            self.filter.gain
        } else {
            Complex32::ZERO
        }
    }

    pub(super) fn add_to(&self, block: &mut Block) {
        self.add(self.subtracted(), block);
    }

    fn add(&self, gain: Complex32, block: &mut Block) {
        vectorised(
            #[inline(always)]
            || {
                for (sum, shape) in block.iter_mut().zip(&self.shape) {
                    *sum += shape * gain;
                }
            },
        );
    }

    /// Takes what was left of a block, and removes from it what that shows of this tone.
    pub(super) fn learn(&mut self, left: &mut Block) {
        let before = self.subtracted();
        let excess = dot(left, &self.shape) / BLOCK as f32;
        // Variances are in units of the tone's power, so that none depends on the scale.
        let noise = (dot(left, left).re / BLOCK as f32 - excess.norm_sqr()) / BLOCK as f32;
        let noise = (noise / self.power).max(1e-7);
        let error = before + excess - self.filter.gain;
        let surprise = error.norm_sqr() / self.power;
        if surprise > JUMP * (noise + self.filter.gain_variance) {
            self.filter.gain_variance += surprise;
        }
        self.filter.correct(error, noise.recip());
        self.judge();
        self.add(before - self.subtracted(), left);
        self.step();
    }

    /// Decides whether it is heard.
    fn judge(&mut self) {
        let level = self.filter.gain.norm_sqr() / self.power;
        if self.is_heard() && level > 0.1 {
            self.heard_for = self.heard_for.saturating_add(1);
            self.power *= 1.0 + (level.min(4.0) - 1.0) / STEADY as f32;
        } else if level > 0.25 && level > 6.0 * self.filter.gain_variance {
            self.missed_for = 0;
            self.filter.slope_variance =
                FREQUENCY_DOUBT / (1 + self.heard_for / 64).min(100) as f32;
        } else {
            self.missed_for += 1;
            (
                self.filter.slope,
                self.filter.covariance,
                self.filter.slope_variance,
            ) = Default::default();
        }
    }

    /// Moves on to the next block.
    fn step(&mut self) {
        if self.is_heard() {
            // The part of the slope that turns the gain goes into the frequency.
            let turn = (self.filter.slope / self.filter.gain).im;
            self.filter.slope -= self.filter.gain * Complex32::new(0.0, turn);
            self.frequency.0 += f64::from(turn) / TAU / BLOCK as f64;
            self.filter.predict(WANDER);
        } else {
            self.filter.predict(Wander {
                gain: RETURN,
                slope: 0.0,
            });
        }
        let turn = Complex32::cis((TAU * (self.frequency.0 * BLOCK as f64).fract()) as f32);
        self.filter.gain *= turn;
        self.filter.slope *= turn;
        if (self.frequency.0 - self.shaped_for.0).abs() > 1e-5 {
            (self.shape, self.shaped_for) = (shape(self.frequency), self.frequency);
        }
    }
}
