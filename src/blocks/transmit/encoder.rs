//! Channel coding.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::ports::{Inlet, Outlet};
use crate::modem::Burst;
use crate::phy::{Messages, Modes, encode};

/// Encodes a burst's messages into constellation labels.
#[derive(Block)]
pub struct Encoder {
    modes: Modes,
    #[input]
    input: Inlet<Burst<Messages>>,
    #[output]
    output: Outlet<Burst<Vec<u8>>>,
}

impl Encoder {
    /// Takes one scheme, or a link's modes.
    pub fn new(modes: impl Into<Modes>) -> Self {
        Self {
            modes: modes.into(),
            input: Inlet::default(),
            output: Outlet::default(),
        }
    }
}

impl Kernel for Encoder {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.convert(&mut self.input, io, |burst| {
            encode(&self.modes, burst).map(Some)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::testing::{feed, ticked, unticked};
    use crate::code::BuiltIn;
    use crate::link::tests::network::link_of;
    use crate::testing::{random_bits, rng};
    use crate::units::{SampleTime, Station};

    #[test]
    fn each_message_becomes_a_codeword_that_starts_with_it() {
        let messages = [0, 1152, 3 * 1152, 100, 1153].map(|bits| random_bits(&mut rng(1), bits));
        let bursts = messages
            .clone()
            .map(|bits| Burst::new(Station::Relay, SampleTime(0), bits.into()));
        let encoder = Encoder::new(link_of("--modulation bpsk --adapters off").modes().clone());
        let encoded = unticked(feed!(encoder, ticked(bursts)));
        assert_eq!(
            encoded
                .iter()
                .map(|burst| burst.payload.len() / 2304)
                .collect::<Vec<_>>(),
            [0, 1, 3, 1, 2]
        );
        for (burst, message) in encoded.iter().zip(&messages) {
            for (word, message) in burst.payload.chunks(2304).zip(message.chunks(1152)) {
                assert!(
                    word.starts_with(message) && BuiltIn::Half.code().matrix().is_codeword(word)
                );
            }
        }
    }
}
