//! Preamble detection and fractional CFO estimation by delayed autocorrelation, as in Schmidl and
//! Cox's method, but computed in the frequency domain.
//!
//! With `Y[m, k]` the windowed FFT at step `m`, and two steps to the preamble's period:
//!
//! ```text
//! c[m, k] = w[m, k] Y[m, k] Y*[m - 2, k]
//! P       = Σ c[m, k], over all bins and the last SPAN steps
//! metric  = |P|² / (OVERLAP_FACTOR Σ |c[m, k]|²)
//! CFO     = arg(P) / (2π FFT_SIZE), modulo one subcarrier
//! ```
//!
//! The limiter's weights `w` bound every term. So a tone, a narrowband packet or a short pulse
//! counts only by the bins and steps that it occupies, however strong it is.
//!
//! Two antennas see the same CFO, so their sums add. Each is also tested alone, since one that is
//! dead or jammed would only add noise.

use std::f32::consts::PI;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use num_complex::Complex32;

use super::limiter::limiter_weights;
use crate::modem::dsp::dot::total;
use crate::modem::interference::dc::is_constant;
use crate::modem::numerology::FFT_SIZE;
use crate::modem::ofdm::transform::{Ofdm, Window};
use crate::simd::*;
use crate::units::{CyclesPerSample, SampleTime};

/// The hop from one FFT to the next, in samples. Successive windows overlap by half.
pub(super) const STEP: usize = FFT_SIZE / 2;

/// Steps in one period of the preamble.
const LAG: usize = FFT_SIZE / STEP;

/// Steps over which the correlation is summed: about all that fit in a preamble with no lead-in.
const SPAN: usize = 5;

/// The metric's detection threshold. Noise alone passes it about once in a million samples, and a
/// preamble at -3 dB SNR misses it less than once in a hundred times.
const THRESHOLD: f32 = 9.0;

/// Overlap and windowing correlate the terms, so noise gives `E|P|²` this many times `Σ |c|²`.
const OVERLAP_FACTOR: f32 = 1.9;

/// A peak of the metric is reported once this many steps have failed to exceed it.
const PEAK_HOLD: usize = 4;

/// From the middle of the samples that a correlation covers to their end.
const DELAY: usize = FFT_SIZE + (SPAN - 1) * STEP / 2;

/// From a detection's middle to the detector's position when it reports it.
pub(super) const LOOK_BACK: usize = DELAY + PEAK_HOLD * STEP;

/// A sine window. Its squares add up to one where two windows overlap, so all samples count
/// equally. Each weight is stored twice, for the real and the imaginary part.
static TAPER: LazyLock<[f32; 2 * FFT_SIZE]> = LazyLock::new(|| {
    std::array::from_fn(|n| (PI * ((n / 2) as f32 + 0.5) / FFT_SIZE as f32).sin())
});

/// The real parts of each 16 bins, and their imaginary parts.
type Spectrum = [[Stored; 2]; FFT_SIZE / LANES];

/// One step's `Σ c` and `Σ |c|²`.
#[derive(Clone, Copy, Default)]
struct Sums {
    correlation: Complex32,
    noise_variance: f32,
}

/// A peak of the metric: a stretch of the stream that repeats as a preamble does.
#[derive(Clone, Copy, Debug)]
pub(super) struct CoarseDetection {
    /// A time somewhere in a lead-in or a preamble.
    pub(super) middle: SampleTime,
    correlation: Complex32,
    metric: f32,
}

impl CoarseDetection {
    /// The fractional CFO, within half a subcarrier either way.
    pub(super) fn cfo(&self) -> CyclesPerSample {
        CyclesPerSample(f64::from(self.correlation.arg()) / TAU / FFT_SIZE as f64)
    }
}

pub(super) struct Detector {
    /// The end of the samples taken so far.
    position: SampleTime,
    steps: usize,
    ports: [Port; 2],
    peak: Option<CoarseDetection>,
}

/// What the detector keeps of one antenna's samples.
#[derive(Default)]
struct Port {
    /// Ring buffers: this of the latest steps' spectra, and `sums` of their sums.
    spectra: [Spectrum; LAG],
    /// For each spectrum, whether its samples varied. They are constant while a receiver is off.
    varied: [bool; LAG],
    sums: [Sums; SPAN],
}

impl Sums {
    fn plus(self, other: Self) -> Self {
        Self {
            correlation: self.correlation + other.correlation,
            noise_variance: self.noise_variance + other.noise_variance,
        }
    }

    fn metric(self) -> f32 {
        self.correlation.norm_sqr() / (OVERLAP_FACTOR * self.noise_variance)
    }
}

impl Port {
    /// Takes the view of step number `step`, and gives the sums over the latest steps.
    fn step(&mut self, ofdm: &mut Ofdm, view: &[Complex32], step: usize) -> Sums {
        let (slot, varies) = (step % LAG, !is_constant(view));
        let earlier = &mut self.spectra[slot];
        let sums = varies.then(|| {
            Backend::best().run(Correlate {
                ofdm,
                view,
                earlier,
            })
        });
        let has_earlier = std::mem::replace(&mut self.varied[slot], varies);
        self.sums[step % SPAN] = sums.filter(|_| has_earlier).unwrap_or_default();
        self.sums.into_iter().fold(Sums::default(), Sums::plus)
    }
}

impl Detector {
    /// Looks for preambles that start at `from` or later.
    pub(super) fn new(from: SampleTime) -> Self {
        Self {
            position: from,
            steps: 0,
            ports: Default::default(),
            peak: None,
        }
    }

    pub(super) fn position(&self) -> SampleTime {
        self.position
    }

    /// Each port's view is one period, and ends [`STEP`] samples after [`position`](Self::position).
    pub(super) fn step<'a>(
        &mut self,
        ofdm: &mut Ofdm,
        views: impl Iterator<Item = &'a [Complex32]>,
    ) -> Option<CoarseDetection> {
        self.position = self.position + STEP as i64;
        self.steps += 1;
        let (middle, mut together) = (self.position - DELAY as i64, Sums::default());
        for (port, view) in self.ports.iter_mut().zip(views) {
            let alone = port.step(ofdm, view, self.steps);
            together = together.plus(alone);
            for sums in [alone, together] {
                let (correlation, metric) = (sums.correlation, sums.metric());
                if metric > self.peak.map_or(THRESHOLD, |peak| peak.metric) {
                    self.peak = Some(CoarseDetection {
                        middle,
                        correlation,
                        metric,
                    });
                }
            }
        }
        self.peak
            .take_if(|peak| middle - peak.middle >= (PEAK_HOLD * STEP) as i64)
    }
}

/// Correlates a view's spectrum with the one from a period earlier, which it then replaces.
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
        let (weights, [mut real, mut imaginary, mut noise_variance]) =
            (limiter_weights(&powers), [zero; 3]);
        for ([re, im], weights) in products.into_iter().zip(weights.as_chunks().0) {
            let (re, im) = (re * load(simd, weights), im * load(simd, weights));
            (real, imaginary, noise_variance) = (
                real + re,
                imaginary + im,
                noise_variance + (re * re + im * im),
            );
        }
        let (real, imaginary, noise_variance) =
            (total(real), total(imaginary), total(noise_variance));
        Sums {
            correlation: Complex32::new(real.re + real.im, imaginary.re + imaginary.im),
            noise_variance: noise_variance.re + noise_variance.im,
        }
    }
}

/// The windowed samples, with their mean removed so that a DC offset is not detected.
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
