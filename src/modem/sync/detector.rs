//! Coarse detection: watches for a waveform that repeats after one period, at any CFO.
//!
//! The correlation is taken bin by bin, with every bin and every moment held to a common level. So
//! a tone, a narrowband packet or a short pulse counts for no more than the room that it takes.

use std::f32::consts::PI;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use num_complex::Complex32;

use super::limiter::limits;
use crate::modem::dc::is_constant;
use crate::modem::dot::dot;
use crate::modem::numerology::FFT_SIZE;
use crate::modem::ofdm::{Ofdm, Window};
use crate::simd::vectorised;
use crate::units::{CyclesPerSample, SampleTime};

/// Samples that the detector takes in one step. It looks at these and as many before them.
pub(super) const STEP: usize = FFT_SIZE / 2;

const LAG: usize = FFT_SIZE / STEP;

/// Steps over which the correlation is summed: about all that fit in a preamble with no lead-in.
const SPAN: usize = 5;

/// The correlation's power over what chance gives it. Noise alone passes this about once in a
/// million samples, and a preamble at -3 dB falls short less than once in a hundred times.
const THRESHOLD: f32 = 9.0;

/// Overlap and taper make chance give this many times the sum of the products' powers.
const CHANCE: f32 = 1.9;

/// A peak stands once this many steps have failed to beat it.
const PATIENCE: usize = 4;

/// From the middle of the samples that a correlation covers to their end.
const DELAY: usize = FFT_SIZE + (SPAN - 1) * STEP / 2;

/// From a detection's middle to the detector's position when it reports it.
pub(super) const LOOK_BACK: usize = DELAY + PATIENCE * STEP;

/// Its squares add up to one where two steps overlap, so that no sample is wasted.
static TAPER: LazyLock<[f32; FFT_SIZE]> =
    LazyLock::new(|| std::array::from_fn(|n| (PI * (n as f32 + 0.5) / FFT_SIZE as f32).sin()));

#[derive(Clone, Copy, Default)]
struct Sums {
    correlation: Complex32,
    chance: f32,
}

/// A stretch that repeats.
#[derive(Clone, Copy, Debug)]
pub(super) struct CoarseDetection {
    /// A time somewhere in a lead-in or a preamble.
    pub(super) middle: SampleTime,
    correlation: Complex32,
    strength: f32,
}

impl CoarseDetection {
    /// The CFO, less any whole number of subcarriers.
    pub(super) fn cfo(&self) -> CyclesPerSample {
        CyclesPerSample(f64::from(self.correlation.arg()) / TAU / FFT_SIZE as f64)
    }
}

pub(super) struct Detector {
    /// The end of the samples taken so far.
    position: SampleTime,
    steps: usize,
    /// The latest steps' spectra, and their sums. Each takes the place of the oldest.
    spectra: [Option<Window>; LAG],
    sums: [Sums; SPAN],
    peak: Option<CoarseDetection>,
}

impl Detector {
    /// Looks for preambles that start at `from` or later.
    pub(super) fn new(from: SampleTime) -> Self {
        Self {
            position: from,
            steps: 0,
            spectra: [None; LAG],
            sums: Default::default(),
            peak: None,
        }
    }

    pub(super) fn position(&self) -> SampleTime {
        self.position
    }

    /// `view` is one period, and ends [`STEP`] samples after [`position`](Self::position).
    pub(super) fn step(&mut self, ofdm: &mut Ofdm, view: &[Complex32]) -> Option<CoarseDetection> {
        self.position = self.position + STEP as i64;
        self.steps += 1;
        let (earlier, newest) = (&mut self.spectra[self.steps % LAG], spectrum(ofdm, view));
        self.sums[self.steps % SPAN] = match (&*earlier, &newest) {
            (Some(earlier), Some(newest)) => correlate(earlier, newest),
            _ => Sums::default(),
        };
        *earlier = newest;

        let middle = self.position - DELAY as i64;
        let correlation: Complex32 = self.sums.iter().map(|step| step.correlation).sum();
        let chance: f32 = self.sums.iter().map(|step| step.chance).sum();
        let strength = correlation.norm_sqr() / (CHANCE * chance);
        if strength > self.peak.map_or(THRESHOLD, |peak| peak.strength) {
            self.peak = Some(CoarseDetection {
                middle,
                correlation,
                strength,
            });
        }
        self.peak
            .take_if(|peak| middle - peak.middle >= (PATIENCE * STEP) as i64)
    }
}

/// The mean is taken out, so that a DC offset is not detected.
fn spectrum(ofdm: &mut Ofdm, view: &[Complex32]) -> Option<Window> {
    if is_constant(view) {
        return None;
    }
    let mean = dot(view, &[Complex32::ONE; FFT_SIZE]) / FFT_SIZE as f32;
    let (mut window, taper) = ([Complex32::ZERO; FFT_SIZE], &*TAPER);
    vectorised(
        #[inline(always)]
        || {
            for ((tapered, sample), weight) in window.iter_mut().zip(view).zip(taper) {
                *tapered = (sample - mean) * weight;
            }
        },
    );
    ofdm.forward(&mut window);
    Some(window)
}

fn correlate(earlier: &Window, newest: &Window) -> Sums {
    let mut products = [Complex32::ZERO; FFT_SIZE];
    vectorised(
        #[inline(always)]
        || {
            let mut powers = [0.0; FFT_SIZE];
            for bin in 0..FFT_SIZE {
                powers[bin] = earlier[bin].norm_sqr() + newest[bin].norm_sqr();
            }
            let weights = limits(&powers);
            for bin in 0..FFT_SIZE {
                products[bin] = newest[bin] * earlier[bin].conj() * weights[bin];
            }
        },
    );
    Sums {
        correlation: dot(&products, &[Complex32::ONE; FFT_SIZE]),
        chance: dot(&products, &products).re,
    }
}
