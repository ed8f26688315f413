//! The air, or the lab.

use crate::modem::numerology::DATA_CARRIERS;

/// The most symbols in a packet on the air. A longer one would drift out of the cyclic prefix at an
/// SFO of 50 ppm.
pub(crate) const MAX_PACKET_CELLS: usize = 1000 * DATA_CARRIERS;

/// What a scheme is built for. Defaults differ, and some schemes exist only in simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// Packets over a waveform.
    Air,
    /// Error rates on the symbol-level channel.
    Lab,
}
