//! LDPC decoders for matrices that you hold in memory. Each takes soft values, and returns a word,
//! soft values, and whether it converged.
//!
//! They are the ones that the simulator and the radio run, and use the best vector instructions at
//! hand. All take the same [`DecoderSettings`], which lists the combinations that exist.

// Data moves down this list, and imports with it:
//
// | Folder | Job |
// | --- | --- |
// | `library` | the public decoders: they check their arguments and call a cascade |
// | `cascade` | picks the decoders of an `Algorithm`, and tries fixed point before floating point |
// | `sum_product` | floating point, on one binary codeword or jointly on up to four |
// | `min_sum` | 8-bit min-sum on one binary codeword |
// | `fixed_joint` | fixed-point joint sum-product on two QPSK users |
// | `modular` | sum-product and min-sum over Z_q |
// | `accumulator`, `trellis` | repeat-accumulate codes; convolutional codes over rings |
// | `density` | density evolution, for code design |
// | `layout` | how codewords lie in vector lanes: by circulant, or one frame in each lane |
// | `control` | algorithm, schedule, stopping rules and the outcome, common to all decoders |
//
// The LDPC decoders store a posterior for each variable node (column) and a check-to-variable
// message, `c2v`, for each edge. A variable-to-check message, `v2c`, is the posterior without that
// edge's `c2v`. Each decoder has its equations under the heading "Check-node update".

mod accumulator;
mod cascade;
mod control;
pub(crate) mod density;
mod fixed_joint;
mod layout;
mod library;
mod min_sum;
mod modular;
mod sum_product;
#[cfg(test)]
mod testing;
pub(crate) mod trellis;
mod walsh_hadamard;

pub(crate) use accumulator::{Accumulator, Effort};
pub(crate) use cascade::{BinaryCascade, JointCascade, ModularCascade};
pub use control::{Algorithm, DecoderSettings, Schedule, Verdict};
pub(crate) use control::{EarlyTermination, Iterate};
pub(crate) use layout::Batch;
pub use library::{BatchDecoder, BinaryDecoder, Decoded, JointDecoder, ModularDecoder};
pub(crate) use min_sum::{MinSum, MinSumBatch, MinSumRule};
pub(crate) use sum_product::{Alphabet, Graph, SumProduct, SumProductBatch};
pub(crate) use trellis::{LEAST_WEIGHT, TrellisDecoder};
