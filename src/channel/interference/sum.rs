//! All that one receiver hears from outside the testbed.

use num_complex::Complex32;

use crate::channel::{PacketSource, ToneSource};
use crate::units::SampleTime;

/// Tones and other people's packets.
pub(crate) struct Interference {
    pub(crate) tones: Vec<ToneSource>,
    pub(crate) packets: Vec<PacketSource>,
}

impl Interference {
    /// The power while every source is on.
    pub(crate) fn power(&self) -> f64 {
        let tones = self.tones.iter().map(ToneSource::power);
        tones.chain(self.packets.iter().map(|p| p.power())).sum()
    }

    /// Adds what arrives from `start` on the receiver's clock. Calls must not go back in time.
    pub(crate) fn add_to(&mut self, start: SampleTime, received: &mut [Complex32]) {
        for tone in &self.tones {
            tone.add_to(start, received);
        }
        for packets in &mut self.packets {
            packets.add_to(start, received);
        }
    }
}
