//! Parity matrices and their files, encoders, and the built-in codes.

mod built_in;
mod encoder;
mod file;
mod girth;
mod linear;
mod matrix;
mod tables;

pub use built_in::BuiltIn;
pub(crate) use file::Format;
pub(crate) use girth::girth;
pub use linear::Code;
pub use matrix::ParityMatrix;
pub(crate) use matrix::{Circulant, Circulants};
