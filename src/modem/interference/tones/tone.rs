//! Tracks one tone's amplitude, phase and frequency, block by block.
//!
//! Correlating a block with the tone gives a measurement of its complex gain, which a Kalman filter
//! tracks. The part of the filter's slope that rotates the gain is fed back into the frequency. The
//! thresholds in this file were chosen by hand.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};

use crate::modem::dsp::dot::dot;
use crate::modem::dsp::kalman::{Kalman, ProcessNoise};
use crate::simd::vectorised;
use crate::units::CyclesPerSample;

/// Samples in one update. A few blocks fit in the silence after a node's own burst.
pub(super) const BLOCK: usize = 64;

pub(super) type Block = [Complex32; BLOCK];

/// Per block, relative to the tone's power. It allows for a crystal's phase noise and for fading at
/// walking speed. More would widen the notch that cancellation cuts in the wanted signal.
const PROCESS_NOISE: ProcessNoise = ProcessNoise {
    gain: 1.3e-5,
    slope: 2e-8,
};

/// The gain's process noise while the tone is absent: large, since it may return at any time with
/// any phase.
const ABSENT_PROCESS_NOISE: f32 = 1.0 / 64.0;

/// The slope's variance, in the same units, for a frequency error of a tenth of the search's bin.
const INITIAL_SLOPE_VARIANCE: f32 = 1.5e-3;

/// An innovation with this many times its expected power is a jump in the gain, and reopens the
/// filter. It is set high, because the signal's spectrum under a tone can be several times its
/// average.
const JUMP: f32 = 30.0;

/// Blocks after which an absent tone is dropped: longer than any of the node's own bursts.
const TIMEOUT: u32 = 1 << 13;

/// Blocks for which a tone must have been present before it is reported.
const STEADY: u32 = 256;

/// Tones closer than this count as one.
const RESOLUTION: CyclesPerSample = CyclesPerSample(1.5e-3);

/// Tones disturb each other's measurements if they differ by less than so many cycles in a block.
const CLOSE: f64 = 3.0;

/// Crosstalk counts for more than noise, since it is not white. It is limited, relative to the
/// tone's power, so that the tone can still be found present. Tuned on three to five tones, 2 to
/// 8 kHz apart at 1 MS/s.
const CROSSTALK_WEIGHT: f32 = 2.0;
const MAX_CROSSTALK: f32 = 0.4;

pub(super) struct TrackedTone {
    frequency: CyclesPerSample,
    /// One block of the tone at unit amplitude, with a phase of zero in the middle.
    phasors: Block,
    /// The frequency that `phasors` was computed for.
    phasors_frequency: CyclesPerSample,
    /// Its gain in the middle of the coming block, and a slope that the frequency does not explain.
    filter: Kalman,
    /// Its mean power while it is present.
    power: f32,
    present_for: u32,
    /// Blocks for which it has been absent; zero while it is present.
    absent_for: u32,
}

fn phasors(frequency: CyclesPerSample) -> Block {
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
            phasors: phasors(frequency),
            phasors_frequency: frequency,
            filter: Kalman::default(),
            power,
            present_for: 0,
            absent_for: 0,
        };
        tone.reset_phase();
        tone
    }

    pub(super) fn frequency(&self) -> CyclesPerSample {
        CyclesPerSample(self.frequency.0 - self.frequency.0.round())
    }

    pub(super) fn power(&self) -> f32 {
        self.power
    }

    pub(super) fn is_present(&self) -> bool {
        self.absent_for == 0
    }

    pub(super) fn is_steady(&self) -> bool {
        self.present_for >= STEADY
    }

    pub(super) fn has_timed_out(&self) -> bool {
        self.absent_for > TIMEOUT
    }

    pub(super) fn is_near(&self, frequency: CyclesPerSample) -> bool {
        self.distance(frequency) < RESOLUTION.0
    }

    fn distance(&self, frequency: CyclesPerSample) -> f64 {
        let difference = self.frequency.0 - frequency.0;
        (difference - difference.round()).abs()
    }

    /// Forgets its phase, and stops subtracting it until it is detected again.
    pub(super) fn reset_phase(&mut self) {
        self.absent_for = self.absent_for.max(1);
        self.filter = Kalman {
            gain_variance: 1.0,
            ..Kalman::default()
        };
    }

    /// The gain with which it is subtracted from the coming block.
    fn subtracted(&self) -> Complex32 {
        if self.is_present() {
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
                for (sum, phasors) in block.iter_mut().zip(&self.phasors) {
                    *sum += phasors * gain;
                }
            },
        );
    }

    /// The power that this tone leaves in another's measurement, if one block cannot resolve the two:
    /// `sinc²(Δf · BLOCK)` times the power that its own subtraction may miss.
    pub(super) fn crosstalk(&self, into: &Self) -> f32 {
        let cycles = self.distance(into.frequency) * BLOCK as f64;
        if cycles == 0.0 || cycles > CLOSE {
            return 0.0;
        }
        let missed = (self.filter.gain - self.subtracted()).norm_sqr()
            + self.filter.gain_variance * self.power;
        ((PI * cycles).sin() / (PI * cycles)).powi(2) as f32 * missed
    }

    /// Updates the filter from a block's residual, and corrects that residual by the change in the
    /// gain. The other tones' `crosstalk` counts as noise.
    pub(super) fn update(&mut self, residual: &mut Block, crosstalk: f32) {
        let before = self.subtracted();
        let excess = dot(residual, &self.phasors) / BLOCK as f32;
        // Variances are in units of the tone's power, so that none depends on the scale.
        let noise = (dot(residual, residual).re / BLOCK as f32 - excess.norm_sqr()) / BLOCK as f32;
        let crosstalk = (CROSSTALK_WEIGHT * crosstalk / self.power).min(MAX_CROSSTALK);
        let noise = (noise / self.power).max(1e-7) + crosstalk;
        let innovation = before + excess - self.filter.gain;
        let innovation_power = innovation.norm_sqr() / self.power;
        if innovation_power > JUMP * (noise + self.filter.gain_variance) {
            self.filter.gain_variance += innovation_power;
        }
        self.filter.update(innovation, noise.recip());
        self.update_presence();
        self.add(before - self.subtracted(), residual);
        self.step();
    }

    /// Decides whether the tone is present, with hysteresis: it is lost below a tenth of its usual
    /// power, and regained above a quarter.
    fn update_presence(&mut self) {
        let level = self.filter.gain.norm_sqr() / self.power;
        if self.is_present() && level > 0.1 {
            self.present_for = self.present_for.saturating_add(1);
            self.power *= 1.0 + (level.min(4.0) - 1.0) / STEADY as f32;
        } else if level > 0.25 && level > 6.0 * self.filter.gain_variance {
            self.absent_for = 0;
            self.filter.slope_variance =
                INITIAL_SLOPE_VARIANCE / (1 + self.present_for / 64).min(100) as f32;
        } else {
            self.absent_for += 1;
            (
                self.filter.slope,
                self.filter.covariance,
                self.filter.slope_variance,
            ) = Default::default();
        }
    }

    /// Predicts the gain in the next block.
    fn step(&mut self) {
        if self.is_present() {
            // The part of the slope that rotates the gain is a frequency error.
            let rotation = (self.filter.slope / self.filter.gain).im;
            self.filter.slope -= self.filter.gain * Complex32::new(0.0, rotation);
            self.frequency.0 += f64::from(rotation) / TAU / BLOCK as f64;
            self.filter.predict(PROCESS_NOISE);
        } else {
            self.filter.predict(ProcessNoise {
                gain: ABSENT_PROCESS_NOISE,
                slope: 0.0,
            });
        }
        let rotation = Complex32::cis((TAU * (self.frequency.0 * BLOCK as f64).fract()) as f32);
        self.filter.gain *= rotation;
        self.filter.slope *= rotation;
        if (self.frequency.0 - self.phasors_frequency.0).abs() > 1e-5 {
            (self.phasors, self.phasors_frequency) = (phasors(self.frequency), self.frequency);
        }
    }
}
