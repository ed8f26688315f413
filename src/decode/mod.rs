//! Sum-product, trellis and multi-user decoders.

mod accumulator;
pub(crate) mod density;
mod modular;
mod part;
mod planes;
mod sum_product;
pub(crate) mod trellis;
mod verdict;

pub(crate) use accumulator::{Accumulator, Effort};
pub(crate) use modular::ModularDecoder;
pub use sum_product::Schedule;
pub(crate) use sum_product::{Alphabet, Batch, Graph, SumProduct};
pub(crate) use trellis::{LEAST_WEIGHT, TrellisDecoder};
pub use verdict::Verdict;
