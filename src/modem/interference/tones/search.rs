//! Tone detection: a CFAR (constant false alarm rate) test on periodograms of the stream, which a
//! peak must pass several times in a row.

use std::f32::consts::PI;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::modem::interference::dc::is_constant;
use crate::simd::vectorised;
use crate::units::CyclesPerSample;

/// Samples in one snapshot, of which one is taken in every [`INTERVAL`] samples.
const SIZE: usize = 1024;
const INTERVAL: usize = 4 * SIZE;

/// Greatest-of CFAR: a peak must be this many times the mean of the reference bins on its stronger
/// side, so that a band edge does not pass. Noise gives a false peak in about one snapshot of
/// three.
const THRESHOLD: f32 = 8.0;

/// Tones that lie close raise each other's means. So a peak also passes by ordered-statistic CFAR:
/// if it is this many times the reference bin of this rank, counted from the weakest, on each side.
/// Chosen by hand, so that neither noise nor a band edge passes.
const ORDERED_THRESHOLD: f32 = 100.0;
const RANK: usize = 3;

/// The reference bins, by their distance from the peak.
const REFERENCE_BINS: std::ops::Range<usize> = 4..20;

/// Snapshots in a row that must show a peak. Together they outlast another system's packet.
const PERSISTENCE: u8 = 3;

const SPECTRUM_BINS: usize = 128;

/// The reported spectrum is an exponential average over about this many snapshots.
const SPECTRUM_MEMORY: u32 = 64;

pub(super) struct Search {
    fft: Arc<dyn Fft<f32>>,
    scratch: Vec<Complex32>,
    /// A Hann window, scaled so that a tone's bin holds the tone's power.
    window: Vec<f32>,
    samples: Vec<Complex32>,
    /// Samples since the last snapshot began.
    position: usize,
    /// The last snapshot's peaks: the bin, and how many snapshots in a row have shown it.
    peaks: Vec<(usize, u8)>,
    spectrum: [f32; SPECTRUM_BINS],
    snapshots: u32,
}

impl Default for Search {
    fn default() -> Self {
        let fft = FftPlanner::new().plan_fft_forward(SIZE);
        let hann = |n| (PI * n as f32 / SIZE as f32).sin().powi(2) * 2.0 / SIZE as f32;
        Self {
            scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()],
            fft,
            window: (0..SIZE).map(hann).collect(),
            samples: Vec::new(),
            position: 0,
            peaks: Vec::new(),
            spectrum: [0.0; SPECTRUM_BINS],
            snapshots: 0,
        }
    }
}

impl Search {
    /// Takes a block whose length divides [`SIZE`]. Returns the frequency and power of any tones
    /// found.
    pub(super) fn take(&mut self, block: &[Complex32]) -> Vec<(CyclesPerSample, f32)> {
        if self.position < SIZE {
            self.samples.extend(block);
        }
        self.position = (self.position + block.len()) % INTERVAL;
        if self.samples.len() < SIZE {
            return Vec::new();
        }
        let found = if is_constant(&self.samples) {
            Vec::new()
        } else {
            self.take_snapshot()
        };
        self.samples.clear();
        found
    }

    pub(super) fn spectrum(&self) -> Vec<f32> {
        let (upper, lower) = self.spectrum.split_at(SPECTRUM_BINS / 2);
        [lower, upper].concat()
    }

    fn take_snapshot(&mut self) -> Vec<(CyclesPerSample, f32)> {
        for (sample, weight) in self.samples.iter_mut().zip(&self.window) {
            *sample *= weight;
        }
        self.fft
            .process_with_scratch(&mut self.samples, &mut self.scratch);
        let power: [f32; SIZE] = std::array::from_fn(|bin| self.samples[bin].norm_sqr());
        self.average(&power);

        let earlier = std::mem::take(&mut self.peaks);
        let mut found = Vec::new();
        for bin in candidates(&power).filter(|&bin| is_peak(&power, bin)) {
            let same = earlier
                .iter()
                .find(|(old, _)| (bin + SIZE + 1 - old) % SIZE <= 2);
            match same.map_or(1, |(_, snapshots)| snapshots + 1) {
                PERSISTENCE => found.push(interpolate(&power, bin)),
                snapshots => self.peaks.push((bin, snapshots)),
            }
        }
        found
    }

    fn average(&mut self, power: &[f32; SIZE]) {
        /// The Hann window's equivalent noise bandwidth, in bins.
        const WIDTH: f32 = 1.5;
        self.snapshots = SPECTRUM_MEMORY.min(self.snapshots + 1);
        for (mean, bins) in self
            .spectrum
            .iter_mut()
            .zip(power.chunks(SIZE / SPECTRUM_BINS))
        {
            *mean += (bins.iter().sum::<f32>() / WIDTH - *mean) / self.snapshots as f32;
        }
    }
}

/// A cheap first test that rules out nearly all bins: those pass that exceed twice the sum of the
/// four bins 4 and 8 away, or that stand far above the spectrum's median.
fn candidates(power: &[f32; SIZE]) -> impl Iterator<Item = usize> {
    const NEAR: usize = REFERENCE_BINS.start;
    let wrapped = [&power[SIZE - 2 * NEAR..], power, &power[..2 * NEAR]].concat();
    let mut some: [f32; 32] = std::array::from_fn(|index| power[index * SIZE / 32]);
    let strong = ORDERED_THRESHOLD * *some.select_nth_unstable_by(16, f32::total_cmp).1;
    let mut sets = [0u64; SIZE / 64];
    vectorised(
        #[inline(always)]
        || {
            for (word, set) in sets.iter_mut().enumerate() {
                let wrapped = &wrapped[64 * word..][..64 + 4 * NEAR];
                for bin in 0..64 {
                    let sides = wrapped[bin]
                        + wrapped[bin + NEAR]
                        + wrapped[bin + 3 * NEAR]
                        + wrapped[bin + 4 * NEAR];
                    *set |= u64::from(wrapped[bin + 2 * NEAR] > strong.min(2.0 * sides)) << bin;
                }
            }
        },
    );
    sets.into_iter().enumerate().flat_map(|(word, set)| {
        let rests = std::iter::successors(Some(set), |rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|&rest| rest != 0)
            .map(move |rest| 64 * word + rest.trailing_zeros() as usize)
    })
}

fn is_peak(power: &[f32; SIZE], bin: usize) -> bool {
    let above = |distance: usize| power[(bin + distance) % SIZE];
    let below = |distance: usize| power[(bin + SIZE - distance) % SIZE];
    let limit = power[bin] / THRESHOLD * REFERENCE_BINS.len() as f32;
    let by_mean = |side: &dyn Fn(usize) -> f32| REFERENCE_BINS.map(side).sum::<f32>() < limit;
    let by_rank = |side: &dyn Fn(usize) -> f32| {
        let far_below =
            REFERENCE_BINS.filter(|&distance| ORDERED_THRESHOLD * side(distance) < power[bin]);
        far_below.count() > RANK
    };
    power[bin] >= above(1)
        && power[bin] > below(1)
        && (by_mean(&above) && by_mean(&below) || by_rank(&above) && by_rank(&below))
        && power[bin].is_normal()
}

/// The frequency and power of the tone that peaks at `bin`. Under a Hann window its offset from
/// that bin is `2 (|X[+1]| - |X[-1]|) / (|X[-1]| + 2 |X[0]| + |X[+1]|)`.
fn interpolate(power: &[f32; SIZE], bin: usize) -> (CyclesPerSample, f32) {
    let near = [SIZE - 1, 0, 1].map(|step| power[(bin + step) % SIZE]);
    let [below, peak, above] = near.map(f32::sqrt);
    let shift = 2.0 * (above - below) / (below + 2.0 * peak + above);
    let frequency = (bin as f64 + f64::from(shift)) / SIZE as f64;
    (CyclesPerSample(frequency), near.iter().sum::<f32>() / 1.5)
}
