//! Systematic encoders: given the message in its columns, they fill in the parity.
//!
//! `dual_diagonal` serves quasi-cyclic codes with the parity structure of WiMAX and Wi-Fi.
//! `general` serves any matrix, with `triangulation` for its sparse part and `elimination` for its
//! dense part.

mod dual_diagonal;
mod elimination;
mod general;
mod triangulation;

use anyhow::Result;

use self::dual_diagonal::DualDiagonalEncoder;
pub(super) use self::dual_diagonal::dual_diagonal_blocks;
use self::general::GeneralEncoder;
use super::ParityMatrix;

#[derive(Debug)]
pub(super) enum Encoder {
    DualDiagonal(DualDiagonalEncoder),
    General(GeneralEncoder),
}

impl Encoder {
    /// The fastest encoder that fits, and the columns that carry its message, ascending.
    pub(super) fn new(matrix: &ParityMatrix) -> Result<(Self, Vec<u32>)> {
        if let Some(encoder) = matrix.circulants().and_then(DualDiagonalEncoder::new) {
            let message_bits = (matrix.columns() - matrix.rows()) as u32;
            return Ok((Self::DualDiagonal(encoder), (0..message_bits).collect()));
        }
        let (encoder, information) = GeneralEncoder::new(matrix)?;
        Ok((Self::General(encoder), information))
    }

    /// Makes a codeword of `word`, which holds the message and is zero elsewhere.
    pub(super) fn complete(&self, word: &mut [u8]) {
        match self {
            Self::DualDiagonal(encoder) => encoder.complete(word),
            Self::General(encoder) => encoder.complete(word),
        }
    }
}
