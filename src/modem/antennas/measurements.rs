//! What two antennas together have measured of one sender's burst.

use super::combiner::{Vector, inner};
use crate::modem::interference::noise_map::PerCarrier;
use crate::modem::numerology::CARRIERS;
use crate::units::Snr;

/// The measurements are on the same cells as those of one port.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ArrayMeasurements {
    /// Each antenna's Es/N0.
    pub(crate) snrs: [Snr; 2],
    /// Their sum over that of the antenna which the sender's other measurements are from.
    pub(crate) combining_gain: f32,
    /// Each cell's linear SINR after maximum-ratio combining.
    pub(crate) cell_snrs: Box<PerCarrier>,
    /// The sender's signature on each cell, as a unit vector.
    pub(in crate::modem) signatures: Box<[Vector; CARRIERS]>,
}

impl ArrayMeasurements {
    /// For each cell, `ρ² = |sᴴ s'|²` between this sender's signature and another's. It is zero
    /// where the antennas tell the two apart perfectly, and one where they cannot at all.
    pub(crate) fn correlations(&self, other: &Self) -> PerCarrier {
        std::array::from_fn(|cell| {
            inner(self.signatures[cell], other.signatures[cell])
                .norm_sqr()
                .min(1.0)
        })
    }
}
