//! Layered belief propagation over Z2, Z4 and Z8, with a circulant's checks across the lanes.

mod decoder;
mod layout;
mod min_sum;
mod spectrum;
mod sweep;
#[cfg(test)]
mod tests;

pub(crate) use decoder::RingSumProduct;
pub(crate) use min_sum::RingMinSum;
