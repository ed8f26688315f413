//! SFO (sampling frequency offset): a phase slope across the subcarriers that grows with time.

use std::f32::consts::TAU;

use num_complex::Complex32;

use crate::modem::dsp::phasor::cis;
use crate::modem::estimation::mmse::Probe;
use crate::modem::numerology::{FFT_SIZE, SYMBOL, Symbol, subcarrier};
use crate::units::Ppm;

/// Symbols whose probes are summed. At -3 dB a block still gives the phase to 0.13 radians.
const BLOCK: u16 = 8;

/// The spread of SFOs that is assumed before any probe is seen.
const SPREAD: Ppm = Ppm(50.0);

/// The growth, in radians per subcarrier and symbol, that 1 ppm causes.
const GROWTH_PER_PPM: f32 = TAU * 1e-6 * SYMBOL as f32 / FFT_SIZE as f32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sfo {
    /// Symbols from the middle of the head, where the slope is zero, to the payload.
    lead: f32,
    /// Radians per subcarrier and symbol.
    pub(super) growth: f32,
}

impl Sfo {
    /// The slope grows past any linear fit, so each block corrects what has been found so far.
    /// `probes` are in the order of their symbols, with no CFO to speak of.
    pub(super) fn estimate(probes: &[Probe], head: &Symbol, lead: f32) -> Self {
        let mut sfo = Self { lead, growth: 0.0 };
        let mut information = (SPREAD.0 as f32 * GROWTH_PER_PPM).powi(-2);
        for block in probes.chunk_by(|a, b| a.symbol / BLOCK == b.symbol / BLOCK) {
            // Moments about subcarrier zero.
            let ([mut mass, mut first, mut second], [mut sum, mut moment]) =
                ([0.0; 3], [Complex32::ZERO; 2]);
            for probe in block {
                let (expected, arm) = (
                    head[usize::from(probe.place)],
                    subcarrier(probe.place.into()) as f32,
                );
                let matched = probe.gain
                    * (expected * cis(sfo.slope(probe.symbol.into()) * arm)).conj()
                    * probe.weight;
                let weight = probe.weight * expected.norm_sqr();
                (mass, first, second) = (
                    mass + weight,
                    first + weight * arm,
                    second + weight * arm * arm,
                );
                (sum, moment) = (sum + matched, moment + matched * arm);
            }
            if !mass.is_normal() {
                continue;
            }
            let (gain, middle) = (sum / mass, first / mass);
            let torque = ((moment - sum * middle) * gain.conj()).im;
            let leverage = (second - first * middle).max(0.0) * gain.norm_sqr();
            let age = lead + f32::from(block[block.len() / 2].symbol);
            information += 2.0 * age * age * leverage;
            sfo.growth += 2.0 * age * torque / information;
        }
        sfo
    }

    /// The same burst without any.
    pub(super) fn none(self) -> Self {
        Self {
            growth: 0.0,
            ..self
        }
    }

    /// Radians per subcarrier.
    #[inline(always)]
    pub(super) fn slope(self, symbol: f32) -> f32 {
        self.growth * (self.lead + symbol)
    }

    /// The sender's sample clock against the receiver's.
    pub(super) fn ppm(self) -> Ppm {
        Ppm(f64::from(self.growth / GROWTH_PER_PPM))
    }
}
