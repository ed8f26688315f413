//! Finds steady tones in a sample stream and subtracts them, with no delay.
//!
//! What comes out depends only on the samples, not on how they are split between calls.

use num_complex::Complex32;

use super::activity::Activity;
use super::search::Search;
use super::tone::{BLOCK, Block, TrackedTone};
use crate::modem::dsp::dot::dot;
use crate::modem::interference::dc::DcBlocker;
use crate::units::CyclesPerSample;

/// Each costs time on every sample. Further ones are left to the noise estimate.
const MAX_TONES: usize = 8;

/// A tone with less than this share of the noise's power is under the noise of one subcarrier.
const FAINTEST: f32 = 1.0 / 256.0;

/// A tone at a receiver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tone {
    pub(crate) frequency: CyclesPerSample,
    /// In each sample, with full scale at one.
    pub(crate) power: f32,
}

/// What a receiver hears, whether or not it can decode any of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Band {
    /// The strongest first.
    pub(crate) tones: Vec<Tone>,
    /// The recent mean power of all else in 128 bins, lowest frequency first.
    pub(crate) spectrum: Vec<f32>,
    /// The power of a sample in the quieter moments, tones aside.
    pub(crate) noise: f32,
    /// The share of moments that are far louder, and what they add on average.
    pub(crate) busy: f32,
    pub(crate) busy_power: f32,
}

pub(crate) struct ToneFilter {
    dc: DcBlocker,
    search: Search,
    activity: Activity,
    tones: Vec<TrackedTone>,
    /// The tones' sum during this block, as it was foreseen at its start.
    foreseen: Block,
    /// What has been left of its samples so far.
    left: Block,
    filled: usize,
}

impl Default for ToneFilter {
    fn default() -> Self {
        Self {
            dc: DcBlocker::default(),
            search: Search::default(),
            activity: Activity::default(),
            tones: Vec::new(),
            foreseen: [Complex32::ZERO; BLOCK],
            left: [Complex32::ZERO; BLOCK],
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
                // With nothing to subtract or to learn, a whole block needs no copy.
                self.activity.take(piece);
                let found = self.search.take(piece);
                self.follow(found);
                samples = rest;
                continue;
            }
            if !self.tones.is_empty() {
                for (sample, tones) in piece.iter_mut().zip(&self.foreseen[self.filled..]) {
                    *sample -= tones;
                }
            }
            self.left[self.filled..][..piece.len()].copy_from_slice(piece);
            self.filled = (self.filled + piece.len()) % BLOCK;
            if self.filled == 0 {
                self.end_block();
            }
            samples = rest;
        }
    }

    /// Takes the news that samples were lost, and with them the tones' phases.
    pub(crate) fn skip(&mut self) {
        self.tones.iter_mut().for_each(TrackedTone::lose);
        self.foreseen.fill(Complex32::ZERO);
    }

    pub(crate) fn band(&self) -> Band {
        // One at DC is the error that loud packets leave in the estimate of the DC.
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
        Band {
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
            self.tones.retain(|tone| tone.power() > FAINTEST * noise);
        }
    }

    /// Whether the subtraction has made this block far louder: the receiver was switched off, or
    /// trackers that one block cannot tell apart have begun to chase each other.
    fn has_harmed(&self) -> bool {
        let left = dot(&self.left, &self.left).re;
        let foreseen = dot(&self.foreseen, &self.foreseen).re;
        let heard = left + foreseen + 2.0 * dot(&self.left, &self.foreseen).re;
        left > 2.0 * heard
    }

    fn end_block(&mut self) {
        if !self.tones.is_empty() && self.has_harmed() {
            for (sample, tones) in self.left.iter_mut().zip(&self.foreseen) {
                *sample += tones;
            }
            self.skip();
        }
        for tone in &mut self.tones {
            tone.learn(&mut self.left);
        }
        self.tones.retain(|tone| !tone.has_gone());
        self.activity.take(&self.left);
        let found = self.search.take(&self.left);
        self.follow(found);
    }

    /// Takes the frequencies and powers that the search has found, and foresees the next block.
    fn follow(&mut self, found: Vec<(CyclesPerSample, f32)>) {
        if !found.is_empty() || self.activity.is_renewed() {
            self.forget_faint_tones();
        }
        for (frequency, power) in found {
            // What a tone leaves of itself is no new one. But one that is missed may have moved.
            self.tones
                .retain(|tone| !tone.is_near(frequency) || tone.is_heard());
            if self.tones.len() < MAX_TONES
                && !self.tones.iter().any(|tone| tone.is_near(frequency))
            {
                self.tones.push(TrackedTone::new(frequency, power));
            }
        }
        if !self.tones.is_empty() {
            self.foreseen.fill(Complex32::ZERO);
            self.tones
                .iter()
                .for_each(|tone| tone.add_to(&mut self.foreseen));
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
