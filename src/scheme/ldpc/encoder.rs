//! How one station turns a message into labels: encode, puncture, interleave and scramble.

use std::sync::Arc;

use num_complex::Complex32;

use super::interleaver::BitInterleaver;
use super::parameters::LdpcParameters;
use super::puncturing::Puncturing;
use crate::bits;
use crate::code::Code;
use crate::modem::demap::Labelling;
use crate::modem::{Constellation, Modulation};
use crate::scheme::adapter;
use crate::units::{PerUser, Station};

#[derive(Clone)]
pub(super) struct StationEncoder {
    /// Codewords in a frame, and bits in a label.
    pub(super) planes: usize,
    pub(super) interleaver: BitInterleaver,
    code: Arc<Code>,
    puncturing: Puncturing,
    constellation: Constellation,
    /// The channel adapter, a scrambling sequence that is XORed onto the labels. Empty if adapters
    /// are off.
    flips: Vec<u8>,
}

impl StationEncoder {
    pub(super) fn new(station: Station, parameters: &LdpcParameters) -> Self {
        let PerUser { a, b } = parameters.modulations;
        let modulation = match station {
            Station::User(user) => parameters.modulations[user],
            Station::Relay | Station::Destination => {
                std::cmp::max_by_key(a, b, |modulation| modulation.bits())
            }
        };
        let beside_bpsk = station != Station::Relay && [a, b].contains(&Modulation::Bpsk);
        let constellation = match modulation {
            // Table 2 of Shen, Li and Li.
            Modulation::Qpsk if beside_bpsk => {
                Constellation::new([Complex32::ONE, -Complex32::ONE, Complex32::I, -Complex32::I])
            }
            _ => modulation.constellation(),
        };
        let adapted = usize::from(parameters.adapters) * parameters.code.sent_bits();
        let flips = adapter::flips(station, modulation.bits());
        Self {
            planes: modulation.bits(),
            interleaver: BitInterleaver::new(parameters.modulations),
            code: parameters.code.clone(),
            puncturing: Puncturing::new(&parameters.code),
            constellation,
            flips: flips.take(adapted).collect(),
        }
    }

    pub(super) fn labelling(&self) -> Labelling<'_> {
        Labelling {
            constellation: &self.constellation,
            flips: &self.flips,
        }
    }

    /// Replaces each of `frames` with the labels of its message. The messages are encoded together,
    /// one plane in each bit of a byte, so they may have at most eight planes between them.
    pub(super) fn encode(&self, messages: &[u8], frames: &mut [Vec<u8>]) {
        let (code, mut words) = (&self.code, Vec::new());
        code.encode(&bits::stack(messages, code.message_bits()), &mut words);
        self.puncturing.puncture(&mut words);
        let mask = (1 << self.planes) - 1;
        for (frame, labels) in frames.iter_mut().enumerate() {
            let shift = frame * self.planes;
            labels.clear();
            labels.extend(words.iter().map(|bits| bits >> shift & mask));
            self.interleaver.interleave_bits(labels);
            for (label, flip) in labels.iter_mut().zip(&self.flips) {
                *label ^= flip;
            }
        }
    }
}
