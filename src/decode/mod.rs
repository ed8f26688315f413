//! Decoders for matrices that you hold in memory: soft values in; a word, soft values and a verdict out.
//!
//! They are the simulator's and the radio's own, and use the best vector instructions at hand.

mod accumulator;
pub(crate) mod density;
mod library;
mod modular;
mod part;
mod planes;
mod sum_product;
pub(crate) mod trellis;
mod verdict;

pub(crate) use accumulator::{Accumulator, Effort};
pub use library::{BinaryDecoder, Decoded, DecoderSettings, JointDecoder, ModularDecoder};
pub(crate) use modular::RingSumProduct;
pub use sum_product::Schedule;
pub(crate) use sum_product::{Alphabet, Batch, Graph, SumProduct};
pub(crate) use trellis::{LEAST_WEIGHT, TrellisDecoder};
pub use verdict::Verdict;
