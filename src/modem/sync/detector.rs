//! Watches for a waveform that repeats after one period, at any carrier offset.

use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::modem::dot::dot;
use crate::modem::numerology::{FFT_SIZE, PREAMBLE_SYMBOLS, SYMBOL};
use crate::units::{CyclesPerSample, SampleTime};

/// Samples that the detector takes in one step.
pub(super) const STEP: usize = 32;

/// Samples that a step looks at: its own, and those one period earlier.
pub(super) const VIEW: usize = FFT_SIZE + STEP;

const LAG: usize = FFT_SIZE / STEP;
const PREAMBLE: usize = PREAMBLE_SYMBOLS * SYMBOL;

/// Steps over which the correlation is summed: all that fit in the preamble.
const SPAN: usize = (PREAMBLE - FFT_SIZE) / STEP;

/// The squared correlation coefficient that raises a detection. Noise alone passes it about once in
/// a million samples, and a preamble at -3 dB falls short about once in a hundred times.
const THRESHOLD: f64 = 0.033;

/// A peak stands once this many steps have failed to beat it.
const PATIENCE: i64 = 6;

/// From a peak's start to the detector's position when it finds that peak. The window fits the
/// preamble with some samples to spare, so this aims at their middle.
const DELAY: usize = (PREAMBLE + FFT_SIZE + SPAN * STEP) / 2;

/// From a detection's start to the detector's position when it reports it.
pub(super) const LOOK_BACK: usize = DELAY + PATIENCE as usize * STEP;

/// A step's mean is taken out of its energy only this far, so that a constant input, whose
/// correlation is mere rounding, still has energy to be compared with.
const MEAN_SHARE: f32 = 0.999;

#[derive(Clone, Copy, Default)]
struct Sums {
    mean: Complex32,
    correlation: Complex32,
    energy: f32,
}

/// Where a preamble seems to start, to within half a period.
#[derive(Clone, Copy, Debug)]
pub(super) struct CoarseDetection {
    pub(super) start: SampleTime,
    correlation: Complex32,
}

impl CoarseDetection {
    /// The carrier offset, less any whole number of subcarriers.
    pub(super) fn offset(&self) -> CyclesPerSample {
        CyclesPerSample(f64::from(self.correlation.arg()) / TAU / FFT_SIZE as f64)
    }
}

pub(super) struct Detector {
    /// The end of the samples taken so far.
    position: SampleTime,
    /// Oldest first.
    history: [Sums; SPAN + LAG],
    /// Steps until the history holds nothing from before the start.
    warming_up: usize,
    peak: Option<CoarseDetection>,
}

impl Detector {
    /// Looks for preambles that start at `from` or later.
    pub(super) fn new(from: SampleTime) -> Self {
        Self {
            position: from,
            history: Default::default(),
            warming_up: SPAN + LAG - 1,
            peak: None,
        }
    }

    pub(super) fn position(&self) -> SampleTime {
        self.position
    }

    /// `view` ends [`STEP`] samples after [`position`](Self::position).
    pub(super) fn step(&mut self, view: &[Complex32]) -> Option<CoarseDetection> {
        self.position = self.position + STEP as i64;
        self.history.rotate_left(1);
        self.history[SPAN + LAG - 1] = sums(view, self.history[SPAN - 1].mean);
        if self.warming_up > 0 {
            self.warming_up -= 1;
            return None;
        }

        let start = self.position - DELAY as i64;
        let energy = |steps: &[Sums]| f64::from(steps.iter().map(|step| step.energy).sum::<f32>());
        let correlation: Complex32 = self.history[LAG..]
            .iter()
            .map(|step| step.correlation)
            .sum();
        let strength = correlation.norm_sqr();
        let loud = f64::from(strength)
            > THRESHOLD * energy(&self.history[..SPAN]) * energy(&self.history[LAG..]);
        if loud
            && self
                .peak
                .is_none_or(|peak| strength > peak.correlation.norm_sqr())
        {
            self.peak = Some(CoarseDetection { start, correlation });
        }
        self.peak
            .take_if(|peak| start - peak.start >= PATIENCE * STEP as i64)
    }
}

/// Each step's mean is taken out, so that a DC offset raises no detection.
fn sums(view: &[Complex32], earlier_mean: Complex32) -> Sums {
    let (earlier, newest) = (&view[..STEP], &view[FFT_SIZE..VIEW]);
    let mean = dot(newest, &[Complex32::ONE; STEP]) / STEP as f32;
    Sums {
        mean,
        correlation: dot(newest, earlier) - mean * earlier_mean.conj() * STEP as f32,
        energy: dot(newest, newest).re - MEAN_SHARE * mean.norm_sqr() * STEP as f32,
    }
}
