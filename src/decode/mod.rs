//! Sum-product decoders and their vector kernels.

mod planes;
pub(crate) mod simd;
mod sum_product;

pub use sum_product::Schedule;
pub(crate) use sum_product::{Alphabet, Batch, Graph, Outcome, SumProduct};
