//! The flaws of the way between baseband and carrier.

use num_complex::Complex32;

use crate::channel::{IqImbalance, Oscillator, PhaseNoise, Synthesiser};
use crate::units::SampleTime;

/// A transmitter's or a receiver's quadrature mixer. Its imbalance is on the side of the baseband.
#[derive(Clone, Debug)]
pub(crate) struct IqMixer {
    pub(crate) imbalance: Option<IqImbalance>,
    pub(crate) phase_noise: Option<PhaseNoise>,
    pub(crate) synthesiser: Option<Synthesiser>,
}

impl IqMixer {
    /// As it is in a radio with this oscillator.
    pub(crate) fn driven_by(self, oscillator: Oscillator) -> Self {
        Self {
            synthesiser: self.synthesiser.and_then(|it| it.driven_by(oscillator)),
            ..self
        }
    }

    pub(super) fn is_ideal(&self) -> bool {
        self.imbalance.is_none() && self.phase_noise.is_none() && self.synthesiser.is_none()
    }

    pub(super) fn up(&mut self, start: SampleTime, samples: &mut [Complex32]) {
        if let Some(imbalance) = self.imbalance {
            imbalance.apply(samples);
        }
        self.turn(start, samples);
    }

    fn turn(&mut self, start: SampleTime, samples: &mut [Complex32]) {
        if let Some(phase_noise) = &mut self.phase_noise {
            phase_noise.apply(start, samples);
        }
        if let Some(synthesiser) = &mut self.synthesiser {
            synthesiser.apply(start, samples);
        }
    }

    pub(crate) fn down(&mut self, start: SampleTime, samples: &mut [Complex32]) {
        self.turn(start, samples);
        if let Some(imbalance) = self.imbalance {
            imbalance.apply(samples);
        }
    }
}
