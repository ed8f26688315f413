//! Constellations, demapping, OFDM, synchronisation and channel estimation.

mod constellation;
pub(crate) mod demap;
pub(crate) mod numerology;
mod observation;

pub use constellation::{Constellation, Modulation};
pub(crate) use numerology::MAX_CARRIER_OFFSET;
pub use observation::{Gains, Observation};
