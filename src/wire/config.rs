//! What a node must know of its link to read and write headers.

use super::coding::RateMode;
use super::control::MAX_BUNDLES;

/// The settings on which the meaning of a header's bits depends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WireConfig {
    /// A hash of the link's settings, as version 1 of the air interface computes it. Every header
    /// carries one, so that nodes can detect that their settings differ.
    pub(crate) v1_fingerprint: u16,
    /// The same hash as version 2 computes it.
    pub(crate) v2_fingerprint: u16,
    pub(crate) rate_mode: RateMode,
}

impl WireConfig {
    /// Packets in a bundle, which is the unit in which a header grants and acknowledges them.
    pub(crate) fn bundle(&self) -> u8 {
        match self.rate_mode {
            // A collision spends two preambles and headers on one payload. At high rates that pays
            // only with more packets in a burst than a header could name one by one.
            RateMode::Adaptive => 2,
            RateMode::Fixed | RateMode::Harq => 1,
        }
    }

    /// The most packets that a user sends in one burst.
    pub(crate) fn most_packets(&self) -> u8 {
        MAX_BUNDLES * self.bundle()
    }

    /// The slots of one bundle, as a mask.
    pub(crate) fn bundle_mask(&self, bundle: u8) -> u32 {
        ((1 << self.bundle()) - 1) << (bundle * self.bundle())
    }
}
