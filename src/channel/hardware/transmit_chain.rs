//! A transmitter's own flaws, in the order in which a burst meets them.

use std::borrow::Cow;

use num_complex::Complex32;

use crate::channel::{Amplifier, IqMixer, Oscillator, PhaseStep, TransmitSwitch};
use crate::units::SampleTime;

/// The way from a converter to its antenna. Clones that take the same bursts put out the same.
#[derive(Clone, Debug)]
pub(crate) struct TransmitChain {
    pub(crate) mixer: IqMixer,
    pub(crate) steps: Vec<PhaseStep>,
    pub(crate) amplifier: Option<Amplifier>,
    pub(crate) switch: Option<TransmitSwitch>,
}

impl TransmitChain {
    /// As it is in a radio with this oscillator, which may be a free one.
    pub(crate) fn driven_by(&self, oscillator: Oscillator) -> Self {
        Self {
            mixer: self.mixer.clone().driven_by(oscillator),
            ..self.clone()
        }
    }

    /// What leaves the antenna of a burst that starts at `start`, after all earlier ones.
    pub(crate) fn radiate<'a>(
        &mut self,
        clock: Oscillator,
        start: SampleTime,
        burst: &'a [Complex32],
    ) -> Cow<'a, [Complex32]> {
        let mut burst = Cow::Borrowed(burst);
        if !self.mixer.is_ideal() {
            self.mixer.up(start, burst.to_mut());
        }
        for step in &self.steps {
            step.apply(clock, start, burst.to_mut());
        }
        if let Some(amplifier) = self.amplifier {
            amplifier.apply(burst.to_mut());
        }
        if let Some(switch) = &mut self.switch {
            switch.apply(start, burst.to_mut());
        }
        burst
    }
}
