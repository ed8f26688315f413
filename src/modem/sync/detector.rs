//! Coarse detection: watches for a waveform that repeats after one period, at any CFO.
//!
//! The correlation is taken bin by bin, with every bin and every moment held to a common level. So
//! a tone, a narrowband packet or a short pulse counts for no more than the room that it takes.

use std::f32::consts::PI;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use num_complex::Complex32;

use super::limiter::limits;
use crate::modem::dsp::dot::total;
use crate::modem::interference::dc::is_constant;
use crate::modem::numerology::FFT_SIZE;
use crate::modem::ofdm::transform::{Ofdm, Window};
use crate::simd::*;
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
/// Each weight stands twice, for the two parts of a sample.
static TAPER: LazyLock<[f32; 2 * FFT_SIZE]> = LazyLock::new(|| {
    std::array::from_fn(|n| (PI * ((n / 2) as f32 + 0.5) / FFT_SIZE as f32).sin())
});

/// The real parts of each 16 bins, and their imaginary parts.
type Spectrum = [[Stored; 2]; FFT_SIZE / LANES];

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
    spectra: [Spectrum; LAG],
    /// Whether each spectrum is of samples that vary.
    varied: [bool; LAG],
    sums: [Sums; SPAN],
    peak: Option<CoarseDetection>,
}

impl Detector {
    /// Looks for preambles that start at `from` or later.
    pub(super) fn new(from: SampleTime) -> Self {
        Self {
            position: from,
            steps: 0,
            spectra: Default::default(),
            varied: [false; LAG],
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
        let (turn, varies) = (self.steps % LAG, !is_constant(view));
        let sums = varies.then(|| {
            Backend::best().run(Correlate {
                ofdm,
                view,
                earlier: &mut self.spectra[turn],
            })
        });
        let has_earlier = std::mem::replace(&mut self.varied[turn], varies);
        self.sums[self.steps % SPAN] = sums.filter(|_| has_earlier).unwrap_or_default();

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

/// Holds a view's spectrum against an earlier one, which it then replaces.
struct Correlate<'a> {
    ofdm: &'a mut Ofdm,
    view: &'a [Complex32],
    earlier: &'a mut Spectrum,
}

impl Kernel for Correlate<'_> {
    type Output = Sums;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Sums {
        let mut window = tapered(simd, self.view);
        self.ofdm.forward(&mut window);
        let (zero, newest) = (
            splat(simd, 0.0),
            bytemuck::cast_slice::<_, [Stored; 2]>(&window),
        );
        let (mut powers, mut products) = ([0.0; FFT_SIZE], [[zero; 2]; FFT_SIZE / LANES]);
        for (run, earlier) in self.earlier.iter_mut().enumerate() {
            let ([a, b], [c, d]) = (
                deinterleaved(load_all(simd, &newest[run])),
                load_all(simd, earlier),
            );
            store_all([a, b], earlier);
            ((a * a + b * b) + (c * c + d * d)).store_slice(&mut powers[run * LANES..][..LANES]);
            products[run] = [a * c + b * d, b * c - a * d];
        }
        let (weights, [mut real, mut imaginary, mut chance]) = (limits(&powers), [zero; 3]);
        for ([re, im], weights) in products.into_iter().zip(weights.as_chunks().0) {
            let (re, im) = (re * load(simd, weights), im * load(simd, weights));
            (real, imaginary, chance) = (real + re, imaginary + im, chance + (re * re + im * im));
        }
        let (real, imaginary, chance) = (total(real), total(imaginary), total(chance));
        Sums {
            correlation: Complex32::new(real.re + real.im, imaginary.re + imaginary.im),
            chance: chance.re + chance.im,
        }
    }
}

/// The mean is taken out, so that a DC offset is not detected.
#[inline(always)]
fn tapered<S: Simd>(simd: S, view: &[Complex32]) -> Window {
    let (view, mut sums) = (
        bytemuck::cast_slice::<_, Stored>(&view[..FFT_SIZE]),
        splat(simd, 0.0),
    );
    for samples in view {
        sums += load(simd, samples);
    }
    let mean = load(
        simd,
        &bytemuck::cast([total(sums) / FFT_SIZE as f32; LANES / 2]),
    );
    let mut window = [Complex32::ZERO; FFT_SIZE];
    for ((tapered, samples), weights) in
        (bytemuck::cast_slice_mut(&mut window).iter_mut().zip(view)).zip(TAPER.as_chunks().0)
    {
        ((load(simd, samples) - mean) * load(simd, weights)).store_array(tapered);
    }
    window
}
