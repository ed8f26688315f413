//! All that one receiver hears from outside the testbed.

use num_complex::Complex32;

use crate::channel::{PacketSource, ToneSource};
use crate::units::SampleTime;

/// Tones and other people's packets.
pub(crate) struct Interference {
    pub(crate) tones: Vec<ToneSource>,
    pub(crate) packets: Vec<PacketSource>,
    /// At a second antenna: the gain of each tone, and then of each source of packets. Empty if all
    /// are one.
    pub(crate) gains: Vec<Complex32>,
}

impl Interference {
    /// The power while every source is on.
    pub(crate) fn power(&self) -> f64 {
        let tones = self.tones.iter().map(ToneSource::power);
        tones.chain(self.packets.iter().map(|p| p.power())).sum()
    }

    /// Adds what arrives from `start` on the receiver's clock. Calls must not go back in time.
    pub(crate) fn add_to(&mut self, start: SampleTime, received: &mut [Complex32]) {
        let (mut gains, mut alone) = (self.gains.iter(), Vec::new());
        let mut add = |source: &mut dyn FnMut(&mut [Complex32])| {
            let Some(gain) = gains.next() else {
                return source(received);
            };
            alone.clear();
            alone.resize(received.len(), Complex32::ZERO);
            source(&mut alone);
            received
                .iter_mut()
                .zip(&alone)
                .for_each(|(sum, sample)| *sum += sample * gain);
        };
        for tone in &self.tones {
            add(&mut |samples| tone.add_to(start, samples));
        }
        for packets in &mut self.packets {
            add(&mut |samples| packets.add_to(start, samples));
        }
    }
}
