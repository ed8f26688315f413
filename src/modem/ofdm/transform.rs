//! The OFDM transforms between a symbol's cells and its samples, and the mixer that applies or
//! removes a CFO.

use std::f64::consts::TAU;
use std::sync::{Arc, LazyLock};

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::modem::numerology::{
    CARRIERS, FFT_SIZE, PREFIX, SUBCARRIERS, SYMBOL, SYMBOL_VECTORS, Symbol,
};
use crate::simd::*;
use crate::units::CyclesPerSample;

/// The FFT window starts this many samples before the cyclic prefix ends, for a path at the centre
/// of the delay profile. Paths may then be up to 7 samples early or 9 late without inter-symbol
/// interference.
pub(crate) const BACKOFF: usize = 7;

/// Samples from the start of a symbol's cyclic prefix to its FFT window.
pub(crate) const WINDOW_START: usize = PREFIX - BACKOFF;

const HALF: usize = CARRIERS / 2;

/// The samples or bins of one FFT.
pub(crate) type Window = [Complex32; FFT_SIZE];

/// A frequency shift: multiplies sample `n` by `e^(j 2π shift n)`.
pub(crate) struct Mixer {
    shift: f64,
    phasors: Window,
}

impl Mixer {
    pub(crate) fn up(shift: CyclesPerSample) -> Self {
        let step = num_complex::Complex64::cis(TAU * shift.0);
        let mut phasor = step.conj();
        let phasors = std::array::from_fn(|_| {
            phasor *= step;
            Complex32::new(phasor.re as f32, phasor.im as f32)
        });
        Self {
            shift: shift.0,
            phasors,
        }
    }

    pub(crate) fn down(shift: CyclesPerSample) -> Self {
        Self::up(CyclesPerSample(-shift.0))
    }

    /// Mixes in place. The first sample is number `position`, and the phase is zero at number 0.
    pub(crate) fn mix(&self, position: usize, samples: &mut [Complex32]) {
        for (index, chunk) in samples.chunks_mut(FFT_SIZE).enumerate() {
            let phasor = self.phasor(position + index * FFT_SIZE);
            vectorised(
                #[inline(always)]
                || {
                    for (sample, phasors) in chunk.iter_mut().zip(&self.phasors) {
                        *sample *= phasors * phasor;
                    }
                },
            );
        }
    }

    /// One FFT window of mixed samples, from `position` on.
    #[inline]
    pub(crate) fn window(&self, samples: &[Complex32], position: usize) -> Window {
        let mut window = [Complex32::ZERO; FFT_SIZE];
        self.mix_into(&mut window, samples, position);
        window
    }

    fn mix_into(&self, window: &mut Window, samples: &[Complex32], position: usize) {
        let (samples, phasor) = (
            &samples[position..position + FFT_SIZE],
            self.phasor(position),
        );
        eight_lanes!(|simd| for index in 0..FFT_SIZE / EIGHT {
            let phasors =
                ComplexLanes::load(simd, &self.phasors, index) * ComplexLanes::splat(simd, phasor);
            (ComplexLanes::load(simd, samples, index) * phasors).store(window, index);
        });
    }

    fn phasor(&self, position: usize) -> Complex32 {
        Complex32::cis((TAU * (self.shift * position as f64).fract()) as f32)
    }
}

/// The FFT and the inverse FFT. Neither is scaled.
pub(crate) struct Ofdm {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Complex32>,
    window: Box<Window>,
}

impl Default for Ofdm {
    fn default() -> Self {
        static PLANS: LazyLock<[Arc<dyn Fft<f32>>; 2]> = LazyLock::new(|| {
            let mut planner = FftPlanner::new();
            [
                planner.plan_fft_forward(FFT_SIZE),
                planner.plan_fft_inverse(FFT_SIZE),
            ]
        });
        let [forward, inverse] = PLANS.clone();
        let scratch = forward
            .get_inplace_scratch_len()
            .max(inverse.get_inplace_scratch_len());
        Self {
            forward,
            inverse,
            scratch: vec![Complex32::ZERO; scratch],
            window: Box::new([Complex32::ZERO; FFT_SIZE]),
        }
    }
}

impl Ofdm {
    pub(crate) fn forward(&mut self, window: &mut Window) {
        self.forward.process_with_scratch(window, &mut self.scratch);
    }

    /// The inverse FFT of a symbol, with no cyclic prefix. Of a frequency response, it is the
    /// impulse response.
    pub(crate) fn period(&mut self, symbol: &Symbol) -> Window {
        let mut window = [Complex32::ZERO; FFT_SIZE];
        window[FFT_SIZE - HALF..].copy_from_slice(&symbol[..HALF]);
        window[1..=HALF].copy_from_slice(&symbol[HALF..]);
        self.inverse
            .process_with_scratch(&mut window, &mut self.scratch);
        window
    }

    /// Appends a symbol's samples, cyclic prefix first.
    pub(crate) fn modulate(&mut self, symbol: &Symbol, samples: &mut Vec<Complex32>) {
        let body = self.period(symbol);
        samples.extend_from_slice(&body[FFT_SIZE - PREFIX..]);
        samples.extend_from_slice(&body);
    }

    /// The cells of the `index`th symbol in `samples`. The early window gives them the phase slope
    /// of a delay of [`BACKOFF`] samples.
    #[inline]
    pub(crate) fn demodulate(
        &mut self,
        samples: &[Complex32],
        index: usize,
        mixer: &Mixer,
    ) -> Symbol {
        let mut symbol = [Complex32::ZERO; CARRIERS];
        self.demodulate_into(&mut symbol, samples, index, mixer);
        symbol
    }

    /// The same in place of another `symbol`, which saves a copy.
    pub(crate) fn demodulate_into(
        &mut self,
        symbol: &mut Symbol,
        samples: &[Complex32],
        index: usize,
        mixer: &Mixer,
    ) {
        let window = &mut *self.window;
        mixer.mix_into(window, samples, index * SYMBOL + WINDOW_START);
        self.forward.process_with_scratch(window, &mut self.scratch);
        symbol[..HALF].copy_from_slice(&window[FFT_SIZE - HALF..]);
        symbol[HALF..].copy_from_slice(&window[1..=HALF]);
    }
}

/// The frequency response of a pure delay: `e^(-j 2π k samples / FFT_SIZE)` on subcarrier `k`.
pub(crate) fn delay_response(samples: f32) -> Symbol {
    phase_ramp(-std::f32::consts::TAU * samples / FFT_SIZE as f32)
}

/// `e^(j slope k)` on subcarrier `k`.
pub(crate) fn phase_ramp(slope: f32) -> Symbol {
    let mut ramp = [Complex32::ZERO; CARRIERS];
    eight_lanes!(|simd| for index in 0..SYMBOL_VECTORS {
        ComplexLanes::cis(real_lanes(simd, &SUBCARRIERS, index) * slope).store(&mut ramp, index);
    });
    ramp
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_subcarrier_is_a_tone_that_runs_through_the_prefix() {
        for (carrier, cycles) in [(0, -52.0), (51, -1.0), (52, 1.0), (103, 52.0)] {
            let mut symbol = [Complex32::ZERO; CARRIERS];
            symbol[carrier] = Complex32::ONE;
            let mut samples = Vec::new();
            Ofdm::default().modulate(&symbol, &mut samples);
            assert_eq!(samples.len(), 144);
            for (n, sample) in samples.iter().enumerate() {
                let tone = Complex32::cis((TAU * cycles * (n as f64 - 16.0) / 128.0) as f32);
                assert!(
                    (sample - tone).norm() < 1e-4,
                    "carrier {carrier}, sample {n}"
                );
            }
        }
    }
}
