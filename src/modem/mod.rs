//! Constellations, demapping, OFDM, synchronisation and channel estimation.

mod constellation;
pub(crate) mod demap;
mod observation;

pub use constellation::{Constellation, Modulation};
pub use observation::{Gains, Observation};
