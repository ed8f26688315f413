//! What a node must know of its link to read and write headers.

use super::coding::RateMode;
use super::control::MAX_BUNDLES;

/// The settings on which the meaning of a header's bits depends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WireConfig {
    /// A hash of the link's settings, as version 1 of the air interface took it. It stands in every
    /// header, so that nodes with different settings can say so.
    pub(crate) v1_fingerprint: u16,
    /// The same in version 2.
    pub(crate) v2_fingerprint: u16,
    pub(crate) rate_mode: RateMode,
}

impl WireConfig {
    /// Packets in a bundle.
    pub(crate) fn bundle(&self) -> u8 {
        match self.rate_mode {
            // A collision has two heads for one payload, and at a high rate its rounds are short. So
            // it pays only in bursts of more packets than a header could name one by one.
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
