//! Decoders for matrices that you hold in memory: soft values in; a word, soft values and a verdict out.
//!
//! They are the simulator's and the radio's own, and use the best vector instructions at hand.

mod accumulator;
mod algorithm;
pub(crate) mod density;
mod fixed_joint;
mod library;
mod min_sum;
mod modular;
mod part;
mod patience;
mod planes;
mod seats;
mod shape;
mod sum_product;
#[cfg(test)]
mod testing;
pub(crate) mod trellis;
mod verdict;

pub(crate) use accumulator::{Accumulator, Effort};
pub use algorithm::Algorithm;
pub(crate) use fixed_joint::FixedJoint;
pub use library::{BinaryDecoder, Decoded, DecoderSettings, JointDecoder, ModularDecoder};
pub(crate) use min_sum::{MinSum, MinSumBatch, Rule};
pub(crate) use modular::{RingMinSum, RingSumProduct};
pub(crate) use patience::{Iterate, Patience};
pub(crate) use seats::Batch;
pub use sum_product::Schedule;
pub(crate) use sum_product::{Alphabet, Graph, SumProduct, SumProductBatch};
pub(crate) use trellis::{LEAST_WEIGHT, TrellisDecoder};
pub use verdict::Verdict;
