//! Digital power back-off: lowers any radio's transmit power by scaling its samples.

use anyhow::Result;
use num_complex::Complex32;

use super::{Radio, RadioEvents, Transmitter};
use crate::units::{Decibels, SampleTime};

impl Radio {
    /// Scales the samples by 10^(-backoff / 20). Every 6 dB of back-off costs one bit of the DAC.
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
