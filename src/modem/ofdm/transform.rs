//! Between one symbol's subcarriers and its samples.

use std::f64::consts::TAU;
use std::sync::{Arc, LazyLock};

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::modem::numerology::{CARRIERS, FFT_SIZE, PREFIX, SYMBOL, Symbol, subcarrier};
use crate::simd::vectorised;
use crate::units::CyclesPerSample;

/// The window opens this many samples before the prefix ends, measured from the centre of the
/// echoes. Energy may then come up to 7 samples early or 9 late without leaking between symbols.
pub(crate) const BACKOFF: usize = 7;

/// From a symbol's first sample to its window.
pub(crate) const WINDOW_START: usize = PREFIX - BACKOFF;

const HALF: usize = CARRIERS / 2;

/// One transform's worth of samples or bins.
pub(crate) type Window = [Complex32; FFT_SIZE];

/// Moves samples in frequency.
pub(crate) struct Mixer {
    shift: f64,
    turn: Window,
}

impl Mixer {
    pub(crate) fn up(shift: CyclesPerSample) -> Self {
        let step = num_complex::Complex64::cis(TAU * shift.0);
        let mut phasor = step.conj();
        let turn = std::array::from_fn(|_| {
            phasor *= step;
            Complex32::new(phasor.re as f32, phasor.im as f32)
        });
        Self {
            shift: shift.0,
            turn,
        }
    }

    pub(crate) fn down(shift: CyclesPerSample) -> Self {
        Self::up(CyclesPerSample(-shift.0))
    }

    /// Mixes samples, of which the first lies `position` samples after the phase's origin.
    pub(crate) fn mix(&self, position: usize, samples: &mut [Complex32]) {
        for (index, run) in samples.chunks_mut(FFT_SIZE).enumerate() {
            let phasor = self.phasor(position + index * FFT_SIZE);
            vectorised(
                #[inline(always)]
                || {
                    for (sample, turn) in run.iter_mut().zip(&self.turn) {
                        *sample *= turn * phasor;
                    }
                },
            );
        }
    }

    /// The mixed window that starts at `position`.
    #[inline]
    pub(crate) fn window(&self, samples: &[Complex32], position: usize) -> Window {
        let (samples, phasor) = (
            &samples[position..position + FFT_SIZE],
            self.phasor(position),
        );
        let mut window = [Complex32::ZERO; FFT_SIZE];
        vectorised(
            #[inline(always)]
            || {
                for ((mixed, sample), turn) in window.iter_mut().zip(samples).zip(&self.turn) {
                    *mixed = sample * (turn * phasor);
                }
            },
        );
        window
    }

    fn phasor(&self, position: usize) -> Complex32 {
        Complex32::cis((TAU * (self.shift * position as f64).fract()) as f32)
    }
}

/// The transforms. Neither direction is scaled.
pub(crate) struct Ofdm {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    scratch: Vec<Complex32>,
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
        }
    }
}

impl Ofdm {
    pub(crate) fn forward(&mut self, window: &mut Window) {
        self.forward.process_with_scratch(window, &mut self.scratch);
    }

    /// The period whose used subcarriers are `symbol`.
    pub(crate) fn period(&mut self, symbol: &Symbol) -> Window {
        let mut window = [Complex32::ZERO; FFT_SIZE];
        window[FFT_SIZE - HALF..].copy_from_slice(&symbol[..HALF]);
        window[1..=HALF].copy_from_slice(&symbol[HALF..]);
        self.inverse
            .process_with_scratch(&mut window, &mut self.scratch);
        window
    }

    /// Appends a symbol's prefix and body.
    pub(crate) fn modulate(&mut self, symbol: &Symbol, samples: &mut Vec<Complex32>) {
        let body = self.period(symbol);
        samples.extend_from_slice(&body[FFT_SIZE - PREFIX..]);
        samples.extend_from_slice(&body);
    }

    /// The subcarriers of the `index`th symbol in `samples`. They show a delay of [`BACKOFF`].
    #[inline]
    pub(crate) fn demodulate(
        &mut self,
        samples: &[Complex32],
        index: usize,
        mixer: &Mixer,
    ) -> Symbol {
        let mut window = mixer.window(samples, index * SYMBOL + WINDOW_START);
        self.forward(&mut window);
        let mut symbol = [Complex32::ZERO; CARRIERS];
        symbol[..HALF].copy_from_slice(&window[FFT_SIZE - HALF..]);
        symbol[HALF..].copy_from_slice(&window[1..=HALF]);
        symbol
    }
}

/// What a delay of so many samples does to each subcarrier.
pub(crate) fn delay_response(samples: f32) -> Symbol {
    let step = -std::f32::consts::TAU * samples / FFT_SIZE as f32;
    std::array::from_fn(|place| Complex32::cis(step * subcarrier(place) as f32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_subcarrier_is_a_tone_that_runs_through_the_prefix() {
        for (place, cycles) in [(0, -52.0), (51, -1.0), (52, 1.0), (103, 52.0)] {
            let mut symbol = [Complex32::ZERO; CARRIERS];
            symbol[place] = Complex32::ONE;
            let mut samples = Vec::new();
            Ofdm::default().modulate(&symbol, &mut samples);
            assert_eq!(samples.len(), 144);
            for (n, sample) in samples.iter().enumerate() {
                let tone = Complex32::cis((TAU * cycles * (n as f64 - 16.0) / 128.0) as f32);
                assert!((sample - tone).norm() < 1e-4, "place {place}, sample {n}");
            }
        }
    }
}
