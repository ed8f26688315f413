//! Parity matrices and their files, encoders, and the built-in and standard codes.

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
mod standard;
mod tables;

pub use built_in::BuiltIn;
pub(crate) use construct::Blueprint;
pub(crate) use file::Format;
pub(crate) use girth::girth;
pub use linear::Code;
pub use matrix::ParityMatrix;
pub(crate) use matrix::{Circulant, Circulants};
pub(crate) use modular::{CIRCULANT, MODULAR_RATES, Term};
pub use modular::{ModularCode, Modulus};
pub(crate) use prng::Prng;
pub(crate) use profile::{EdgeShares, Profile};
pub use repeat_accumulate::Puncture;
pub(crate) use repeat_accumulate::RepeatAccumulate;
pub(crate) use ring::{Branch, Distances, Field, RingCode, Trellis};
