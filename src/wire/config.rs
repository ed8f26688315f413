//! What a node must know of its link to read and write headers.

use super::bundle::Bundle;
use super::coding::RateMode;

/// The settings on which the meaning of a header's bits depends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WireConfig {
    /// A hash of the link's settings, as version 1 of the air interface computes it. Every header
    /// carries one, so that nodes can detect that their settings differ.
    pub(crate) v1_fingerprint: u16,
    /// The same hash as all later versions compute it.
    pub(crate) fingerprint: u16,
    pub(crate) rate_mode: RateMode,
}

impl WireConfig {
    /// The most packets that a user sends in one burst.
    pub(crate) fn most_packets(&self) -> u8 {
        match self.rate_mode {
            // A collision spends two preambles and headers on one payload. At high rates that pays
            // only with more packets in a burst than a header could name one by one.
            RateMode::Adaptive => Bundle::PAIR.most_packets(),
            RateMode::Fixed | RateMode::Punctured => Bundle::SINGLE.most_packets(),
        }
    }
}
