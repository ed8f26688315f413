//! No code at all: the relay decides each bit of the XOR on its own.

use super::adapter::Adapters;
use super::{FrameDecoder, Scheme, SoftFormat, Verdict};
use crate::modem::demap::{Demapper, Labelling};
use crate::modem::{Constellation, Modulation, Observation};
use crate::units::Station;

/// A message fills bit 0 of every label, then bit 1, and so on. Bits left over are zero.
pub(super) struct Uncoded {
    message_bits: usize,
    symbols: usize,
    constellation: Constellation,
    adapters: Adapters,
}

impl Uncoded {
    pub(super) fn new(modulation: Modulation, message_bits: usize, adapters: bool) -> Self {
        let symbols = message_bits.div_ceil(modulation.bits());
        let adapted = if adapters { symbols } else { 0 };
        Self {
            message_bits,
            symbols,
            constellation: modulation.constellation(),
            adapters: Adapters::new(modulation.bits(), adapted),
        }
    }

    fn labelling(&self, station: Station) -> Labelling<'_> {
        Labelling {
            constellation: &self.constellation,
            flips: self.adapters.of(station),
        }
    }
}

impl Scheme for Uncoded {
    fn symbols(&self, _from: Station) -> usize {
        self.symbols
    }

    fn message_bits(&self, _from: Station) -> usize {
        self.message_bits
    }

    fn constellation(&self, _from: Station) -> &Constellation {
        &self.constellation
    }

    fn encode(&self, from: Station, message: &[u8], labels: &mut Vec<u8>) {
        assert_eq!(message.len(), self.message_bits, "bits from {from}");
        labels.clear();
        labels.extend_from_slice(self.adapters.of(from));
        labels.resize(self.symbols, 0);
        for (plane, bits) in message.chunks(self.symbols).enumerate() {
            for (label, bit) in labels.iter_mut().zip(bits) {
                *label ^= bit << plane;
            }
        }
    }

    fn demap(&self, observation: &Observation, metrics: &mut Vec<f32>) {
        let labelling = |station| self.labelling(station);
        Demapper::new(observation, self.symbols, labelling).xor_llrs(metrics);
        metrics.truncate(self.message_bits);
    }

    /// A last symbol that is partly unused would leave the planes uneven.
    fn soft_format(&self, observation: &Observation) -> Option<SoftFormat> {
        let is_full =
            self.message_bits == self.symbols * self.constellation.points().len().ilog2() as usize;
        is_full.then(|| SoftFormat::llrs_of(observation))
    }

    fn convert_soft_values(&self, observation: &Observation, values: &mut [f32]) {
        SoftFormat::llrs_of(observation).descramble(
            observation,
            |station| self.labelling(station),
            values,
        );
    }

    fn decoder(&self) -> Box<dyn FrameDecoder> {
        Box::new(HardDecisions)
    }
}

struct HardDecisions;

impl FrameDecoder for HardDecisions {
    fn decode(&mut self, _: &Observation, llrs: &[f32], message: &mut Vec<u8>) -> Verdict {
        message.clear();
        message.extend(llrs.iter().map(|&llr| u8::from(llr < 0.0)));
        Verdict::NO_WORDS
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scheme::testing::assert_exchange;
    use crate::testing::rng;

    #[test]
    fn without_noise_each_user_gets_the_others_message() {
        for modulation in [
            Modulation::Bpsk,
            Modulation::Qpsk,
            Modulation::Qam16,
            Modulation::Qam64,
        ] {
            assert_exchange(&Uncoded::new(modulation, 101, true), 1e-9, &mut rng(1));
        }
    }
}
