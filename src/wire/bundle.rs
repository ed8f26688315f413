//! A header acknowledges a burst's packets with fifteen bits, each of which stands for a *bundle*.

use super::fields::FieldCoder;

/// The most bundles in a user's burst.
pub(crate) const MAX_BUNDLES: u8 = 15;

/// The number of packets in a bundle. A bundle counts as decoded only if all of them are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bundle(pub(crate) u8);

impl Bundle {
    pub(crate) const SINGLE: Self = Self(1);
    pub(crate) const PAIR: Self = Self(2);

    /// The smallest bundle for a burst of so many packets.
    pub(crate) fn for_packets(packets: u8) -> Self {
        if packets <= MAX_BUNDLES {
            Self::SINGLE
        } else {
            Self::PAIR
        }
    }

    pub(crate) fn most_packets(self) -> u8 {
        MAX_BUNDLES * self.0
    }

    /// The slots of each bundle, as a mask.
    pub(crate) fn masks(self) -> impl Iterator<Item = u32> {
        (0..MAX_BUNDLES).map(move |index| ((1 << self.0) - 1) << (index * self.0))
    }

    /// Writes or reads a mask of slots, as one bit for each bundle.
    pub(super) fn fields(self, coder: &mut FieldCoder, slots: &mut u32) {
        for mask in self.masks() {
            let mut is_set = *slots & mask != 0;
            coder.flag(&mut is_set);
            *slots |= if is_set { mask } else { 0 };
        }
    }
}
