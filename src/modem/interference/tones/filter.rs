//! The tone canceller: subtracts the tracked tones, and starts and drops their trackers.
//!
//! The output depends only on the samples, not on how they are split between calls.

use num_complex::Complex32;

use super::activity::Activity;
use super::search::Search;
use super::tone::{BLOCK, Block, TrackedTone};
use crate::modem::dsp::dot::dot;
use crate::modem::interference::dc::DcBlocker;
use crate::units::CyclesPerSample;

/// Each tone costs time on every sample. Any further ones are left to the noise map.
const MAX_TONES: usize = 8;

/// A tone under this fraction of the noise power is dropped: it is 3 dB under one subcarrier's
/// noise.
const MIN_TONE_POWER: f32 = 1.0 / 256.0;

/// A tone at a receiver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tone {
    pub(crate) frequency: CyclesPerSample,
    /// Per sample, with full scale at one.
    pub(crate) power: f32,
}

/// A survey of the received band, which needs no burst to be decoded.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct BandSurvey {
    /// The strongest first.
    pub(crate) tones: Vec<Tone>,
    /// The recent mean power spectrum without the tones, in 128 bins, lowest frequency first.
    pub(crate) spectrum: Vec<f32>,
    /// The noise floor per sample, without the tones.
    pub(crate) noise: f32,
    /// The fraction of the time for which the power is far above that floor.
    pub(crate) busy: f32,
    /// The mean power above the floor during that time.
    pub(crate) busy_power: f32,
}

pub(crate) struct ToneFilter {
    dc: DcBlocker,
    search: Search,
    activity: Activity,
    tones: Vec<TrackedTone>,
    /// The sum of the tones during this block, as predicted at its start.
    predicted: Block,
    /// This block's samples so far, minus that prediction.
    residual: Block,
    filled: usize,
}

impl Default for ToneFilter {
    fn default() -> Self {
        Self {
            dc: DcBlocker::default(),
            search: Search::default(),
            activity: Activity::default(),
            tones: Vec::new(),
            predicted: [Complex32::ZERO; BLOCK],
            residual: [Complex32::ZERO; BLOCK],
            filled: 0,
        }
    }
}

impl ToneFilter {
    pub(crate) fn filter(&mut self, mut samples: &mut [Complex32]) {
        self.dc.clean(samples);
        while !samples.is_empty() {
            let (piece, rest) = samples.split_at_mut(samples.len().min(BLOCK - self.filled));
            if self.tones.is_empty() && piece.len() == BLOCK {
                // With no tone to subtract or to update, a whole block needs no copy.
                self.activity.take(piece);
                let found = self.search.take(piece);
                self.start_block(found);
                samples = rest;
                continue;
            }
            if !self.tones.is_empty() {
                for (sample, tones) in piece.iter_mut().zip(&self.predicted[self.filled..]) {
                    *sample -= tones;
                }
            }
            self.residual[self.filled..][..piece.len()].copy_from_slice(piece);
            self.filled = (self.filled + piece.len()) % BLOCK;
            if self.filled == 0 {
                self.end_block();
            }
            samples = rest;
        }
    }

    /// Resets the tones' phases, for when samples have been lost.
    pub(crate) fn skip(&mut self) {
        self.tones.iter_mut().for_each(TrackedTone::reset_phase);
        self.predicted.fill(Complex32::ZERO);
    }

    pub(crate) fn band(&self) -> BandSurvey {
        // A tone at DC is only the error that strong packets leave in the DC estimate.
        let steady = self
            .tones
            .iter()
            .filter(|tone| tone.is_steady() && !tone.is_near(CyclesPerSample(0.0)));
        let mut tones: Vec<_> = steady
            .map(|tone| Tone {
                frequency: tone.frequency(),
                power: tone.power(),
            })
            .collect();
        tones.sort_by(|a, b| b.power.total_cmp(&a.power));
        let (noise, busy, busy_power) = self.activity.read();
        BandSurvey {
            noise,
            busy,
            busy_power,
            tones,
            spectrum: self.search.spectrum(),
        }
    }

    /// Two packets on one frequency can pass for a tone, whose tracker then follows the noise.
    fn forget_faint_tones(&mut self) {
        if !self.tones.is_empty() {
            let (noise, ..) = self.activity.read();
            self.tones
                .retain(|tone| tone.power() > MIN_TONE_POWER * noise);
        }
    }

    /// Whether the subtraction has more than doubled this block's power. That happens when the
    /// receiver is switched off, or when trackers too close for one block to resolve become
    /// unstable.
    fn has_diverged(&self) -> bool {
        let residual = dot(&self.residual, &self.residual).re;
        let predicted = dot(&self.predicted, &self.predicted).re;
        let input = residual + predicted + 2.0 * dot(&self.residual, &self.predicted).re;
        residual > 2.0 * input
    }

    fn end_block(&mut self) {
        if !self.tones.is_empty() && self.has_diverged() {
            for (sample, tones) in self.residual.iter_mut().zip(&self.predicted) {
                *sample += tones;
            }
            self.skip();
        }
        for index in 0..self.tones.len() {
            let crosstalk = self
                .tones
                .iter()
                .map(|other| other.crosstalk(&self.tones[index]))
                .sum();
            self.tones[index].update(&mut self.residual, crosstalk);
        }
        self.tones.retain(|tone| !tone.has_timed_out());
        self.activity.take(&self.residual);
        let found = self.search.take(&self.residual);
        self.start_block(found);
    }

    /// Starts a tracker for each new frequency and power that the search found, and predicts the
    /// next block.
    fn start_block(&mut self, found: Vec<(CyclesPerSample, f32)>) {
        if !found.is_empty() || self.activity.ends_window() {
            self.forget_faint_tones();
        }
        for (frequency, power) in found {
            // A peak near a tone that is present is only its residue. Near an absent tone it
            // replaces that tone, which may have moved.
            self.tones
                .retain(|tone| !tone.is_near(frequency) || tone.is_present());
            if self.tones.len() < MAX_TONES
                && !self.tones.iter().any(|tone| tone.is_near(frequency))
            {
                self.tones.push(TrackedTone::new(frequency, power));
            }
        }
        if !self.tones.is_empty() {
            self.predicted.fill(Complex32::ZERO);
            self.tones
                .iter()
                .for_each(|tone| tone.add_to(&mut self.predicted));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn trackers_that_lie_close_never_run_away() {
        let frequencies = [0.010, 0.012, 0.014, 0.016, 0.018, 0.020, 0.022, 0.024];
        let tracker = |at| TrackedTone::new(CyclesPerSample(at), 1.0);
        let mut filter = ToneFilter {
            tones: frequencies.map(tracker).into(),
            ..ToneFilter::default()
        };
        let tone = |at: f64, n: u32| Complex32::cis((TAU * (at * f64::from(n)).fract()) as f32);
        let comb = |n| frequencies.iter().map(|at| tone(at + 5e-4, n)).sum();
        let mut samples: Vec<_> = (0..300_000).map(comb).collect();
        filter.filter(&mut samples);
        let power = |stretch: &[Complex32]| dot(stretch, stretch).re / stretch.len() as f32;
        let loudest = samples.chunks(4096).map(power).fold(0.0, f32::max);
        // The input's power is 8.
        assert!(loudest < 24.0, "{loudest}");
    }
}
