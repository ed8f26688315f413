//! The transmit chain: message bits go through the `encoder` to labels, through the `mapper` to
//! data cells, and through the `ofdm_modulator` to samples.

mod encoder;
mod mapper;
mod ofdm_modulator;

pub use encoder::Encoder;
pub use mapper::Mapper;
pub use ofdm_modulator::OfdmModulator;
