//! A power amplifier that compresses.

use num_complex::Complex32;

use crate::simd::vectorised;
use crate::units::Decibels;

/// Rapp's model with a smoothness of 2, the usual one for a solid-state amplifier. It leaves
/// small signals and all phases as they are.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Amplifier {
    /// The output power that it never passes.
    saturation: f32,
}

impl Amplifier {
    /// One that saturates `backoff` above a signal of this power.
    pub(crate) fn new(signal_power: f64, backoff: Decibels) -> Self {
        Self {
            saturation: (signal_power * backoff.power()) as f32,
        }
    }

    pub(super) fn apply(self, samples: &mut [Complex32]) {
        let scale = self.saturation.recip();
        vectorised(
            #[inline(always)]
            || {
                for sample in samples {
                    let drive = sample.norm_sqr() * scale;
                    *sample *= (1.0 + drive * drive).sqrt().sqrt().recip();
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gain_is_one_for_small_signals_and_a_decibel_and_a_half_less_at_saturation() {
        // 20 dB above an rms of 0.2 is an amplitude of 2, where Rapp's curve gives 2 / 2^(1/4).
        let amplifier = Amplifier::new(0.04, Decibels(20.0));
        for (input, output) in [(0.0, 0.0), (0.1, 0.1), (2.0, 1.681_793), (500.0, 2.0)] {
            let mut samples = [Complex32::from_polar(input, 1.0)];
            amplifier.apply(&mut samples);
            let error = (samples[0] - Complex32::from_polar(output, 1.0)).norm();
            assert!(error < 1e-5, "{input} became {}", samples[0]);
        }
    }
}
