//! Parity matrices and their files, encoders, and the built-in and standard codes.
//!
//! A [`ParityMatrix`] comes from your own rows, a file, a standard, or the [`BuiltIn`] tables. A
//! [`Code`] adds a systematic encoder and puncturing to it. A [`ModularCode`] is an LDPC code over
//! Z_q. The decoders are in [`decode`](crate::decode).

// A matrix comes from `file`, `standard`, `built_in` (with `tables`), or `construct`, which draws
// one from a degree distribution (`profile`). It is stored as in `matrix`, and `linear` joins it to
// an `encoder`. `split` makes a code rate-compatible. `marc`, `modular`, `repeat_accumulate` and `ring` are the other schemes' codes.

mod built_in;
mod construct;
mod encoder;
mod file;
mod girth;
mod linear;
pub(crate) mod marc;
mod matrix;
mod modular;
mod prng;
mod profile;
mod repeat_accumulate;
mod ring;
mod split;
mod standard;
mod tables;

pub use built_in::BuiltIn;
pub(crate) use construct::DegreeSequence;
pub(crate) use file::Format;
pub(crate) use girth::girth;
pub use linear::Code;
pub use matrix::ParityMatrix;
pub(crate) use matrix::{Circulant, Circulants};
pub(crate) use modular::{CIRCULANT, MODULAR_RATES, Term};
pub use modular::{ModularCode, Modulus};
pub(crate) use prng::Prng;
pub(crate) use profile::{DegreeDistribution, Profile};
pub use repeat_accumulate::Puncture;
pub(crate) use repeat_accumulate::RepeatAccumulate;
pub(crate) use ring::{Branch, Distances, Field, RingCode, Trellis};
pub(crate) use split::SplitCode;
