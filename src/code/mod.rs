//! Parity matrices and their files, encoders, and the built-in codes.

mod matrix;

pub use matrix::ParityMatrix;
pub(crate) use matrix::{Circulant, Circulants};
