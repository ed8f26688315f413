//! No code at all: the relay decides each bit of the XOR on its own.

use super::{FrameDecoder, Scheme, Verdict, adapter};
use crate::modem::demap::{Demapper, Labelling};
use crate::modem::{Constellation, Modulation, Observation};
use crate::units::{PerUser, Station};

/// A message fills bit 0 of every label, then bit 1, and so on. Bits left over are zero.
pub(super) struct Uncoded {
    message_bits: usize,
    symbols: usize,
    constellation: Constellation,
    user_flips: PerUser<Vec<u8>>,
    relay_flips: Vec<u8>,
}

impl Uncoded {
    pub(super) fn new(modulation: Modulation, message_bits: usize, adapters: bool) -> Self {
        let symbols = message_bits.div_ceil(modulation.bits());
        let adapted = if adapters { symbols } else { 0 };
        let flips = |station| {
            adapter::flips(station, modulation.bits())
                .take(adapted)
                .collect()
        };
        Self {
            message_bits,
            symbols,
            constellation: modulation.constellation(),
            user_flips: PerUser::from_fn(|user| flips(Station::User(user))),
            relay_flips: flips(Station::Relay),
        }
    }

    fn flips(&self, station: Station) -> &[u8] {
        match station {
            Station::User(user) => &self.user_flips[user],
            Station::Relay | Station::Destination => &self.relay_flips,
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
        labels.extend_from_slice(self.flips(from));
        labels.resize(self.symbols, 0);
        for (plane, bits) in message.chunks(self.symbols).enumerate() {
            for (label, bit) in labels.iter_mut().zip(bits) {
                *label ^= bit << plane;
            }
        }
    }

    fn demap(&self, observation: &Observation, metrics: &mut Vec<f32>) {
        let labelling = |station| Labelling {
            constellation: &self.constellation,
            flips: self.flips(station),
        };
        Demapper::new(observation, self.symbols, labelling).xor_llrs(metrics);
        metrics.truncate(self.message_bits);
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
        Verdict {
            converged: true,
            iterations: 0,
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;

    use super::*;
    use crate::modem::Gains;
    use crate::testing::{random_bits, rng};
    use crate::units::User;

    fn send(scheme: &Uncoded, from: Station, message: &[u8], gain: Complex32) -> Vec<Complex32> {
        let mut labels = Vec::new();
        scheme.encode(from, message, &mut labels);
        let points = scheme.constellation(from).points();
        labels
            .iter()
            .map(|&label| gain * points[usize::from(label)])
            .collect()
    }

    fn decode(scheme: &Uncoded, received: Vec<Complex32>, gains: Gains) -> Vec<u8> {
        let observation = Observation {
            received,
            gains,
            noise_variance: 1e-4,
        };
        let (mut metrics, mut message) = (Vec::new(), Vec::new());
        scheme.demap(&observation, &mut metrics);
        scheme
            .decoder()
            .decode(&observation, &metrics, &mut message);
        message
    }

    #[test]
    fn without_noise_each_user_gets_the_others_message() {
        for modulation in [Modulation::Bpsk, Modulation::Qpsk, Modulation::Qam16] {
            let scheme = Uncoded::new(modulation, 101, true);
            let messages = PerUser::from_fn(|user| random_bits(&mut rng(user as u64), 101));
            let gains = PerUser {
                a: Complex32::ONE,
                b: Complex32::new(0.2, 0.05),
            };
            let on_each_symbol = |gain| vec![gain; scheme.symbols];
            let [a, b] = User::BOTH
                .map(|user| send(&scheme, Station::User(user), &messages[user], gains[user]));
            let collision = a.iter().zip(b).map(|(a, b)| a + b).collect();
            let at_relay = decode(&scheme, collision, Gains::Pair(gains.map(on_each_symbol)));
            let downlink = send(&scheme, Station::Relay, &at_relay, gains.b);
            let at_user = decode(
                &scheme,
                downlink,
                Gains::Single(Station::Relay, on_each_symbol(gains.b)),
            );
            assert_eq!(
                scheme.recover(User::A, Some(&messages.a), &at_user),
                messages.b
            );
        }
    }
}
