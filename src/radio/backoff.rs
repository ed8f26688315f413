//! Turns any radio's transmitter down, by scaling its samples.

use anyhow::Result;
use num_complex::Complex32;

use super::{Radio, RadioEvents, Transmitter};
use crate::units::{Decibels, SampleTime};

impl Radio {
    /// Each 6 dB cost one of the converter's bits.
    pub(crate) fn backed_off(self, backoff: Decibels) -> Self {
        Self {
            transmitter: Box::new(BackedOff {
                transmitter: self.transmitter,
                scale: backoff.amplitude().recip() as f32,
            }),
            ..self
        }
    }
}

struct BackedOff {
    transmitter: Box<dyn Transmitter>,
    scale: f32,
}

impl Transmitter for BackedOff {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        let scaled: Vec<_> = samples.iter().map(|sample| sample * self.scale).collect();
        self.transmitter.transmit(start, &scaled)
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        self.transmitter.idle_until(time)
    }

    fn drain(&mut self) -> Result<()> {
        self.transmitter.drain()
    }

    fn events(&self) -> RadioEvents {
        self.transmitter.events()
    }
}
