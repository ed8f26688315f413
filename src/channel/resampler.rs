//! Changes a signal's sample rate by any ratio, keeping track of time to a fraction of a sample.

use num_complex::Complex32;

use super::interpolator::{REACH, windowed_sinc};

/// Fractional positions for each sample of the slower rate, as in the interpolator.
const PHASES: f64 = 1024.0;

/// Products summed side by side, which lets the compiler use vectors.
const LANES: usize = 4;

/// Reads a signal every `step` samples, through a filter as wide as the slower of the two rates.
pub(crate) struct Resampler {
    step: f64,
    phases: usize,
    taps: usize,
    /// One filter for each phase. Each weight stands twice, once for each axis.
    weights: Vec<Complex32>,
}

impl Resampler {
    /// `step` is the input's rate over the output's.
    pub(crate) fn new(step: f64) -> Self {
        let stretch = step.max(1.0);
        let taps = ((2 * REACH) as f64 * stretch).ceil() as usize;
        let taps = taps.next_multiple_of(LANES);
        let phases = (PHASES / stretch).ceil() as usize;
        let weight = |index: usize| {
            let centre = (taps / 2 - 1) as f64 + (index / taps) as f64 / phases as f64;
            let weight = windowed_sinc(((index % taps) as f64 - centre) / stretch) / stretch;
            Complex32::new(weight as f32, weight as f32)
        };
        Self {
            step,
            phases,
            taps,
            weights: (0..(phases + 1) * taps).map(weight).collect(),
        }
    }

    /// Input samples that are read on either side of a position.
    pub(crate) fn reach(&self) -> usize {
        self.taps / 2
    }

    /// The signal at positions `first`, `first + step` and so on, for as long as `input` reaches
    /// far enough. `first` must be at least [`reach`](Self::reach) less one.
    pub(crate) fn read(&self, input: &[Complex32], first: f64) -> impl Iterator<Item = Complex32> {
        (0u32..).map_while(move |index| {
            let position = first + f64::from(index) * self.step;
            let whole = position as i64;
            let phase = ((position - whole as f64) * self.phases as f64 + 0.5) as u32 as usize;
            let from = whole as usize + 1 - self.reach();
            let window = input.get(from..from + self.taps)?;
            Some(weigh(window, &self.weights[phase * self.taps..]))
        })
    }
}

fn weigh(samples: &[Complex32], weights: &[Complex32]) -> Complex32 {
    let mut sums = [Complex32::ZERO; LANES];
    let groups = samples.as_chunks::<LANES>().0.iter();
    for (samples, weights) in groups.zip(weights.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane].re += samples[lane].re * weights[lane].re;
            sums[lane].im += samples[lane].im * weights[lane].im;
        }
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}
