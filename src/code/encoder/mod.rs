//! Systematic encoders: given the message in its columns, they fill in the parity.

mod elimination;
mod general;
mod staircase;
mod triangulation;

use anyhow::Result;

use self::general::GeneralEncoder;
use self::staircase::StaircaseEncoder;
pub(super) use self::staircase::staircase_blocks;
use super::ParityMatrix;

#[derive(Debug)]
pub(super) enum Encoder {
    Staircase(StaircaseEncoder),
    General(GeneralEncoder),
}

impl Encoder {
    /// The fastest encoder that fits, and the columns that carry its message, ascending.
    pub(super) fn new(matrix: &ParityMatrix) -> Result<(Self, Vec<u32>)> {
        if let Some(encoder) = matrix.circulants().and_then(StaircaseEncoder::new) {
            let message_bits = (matrix.columns() - matrix.rows()) as u32;
            return Ok((Self::Staircase(encoder), (0..message_bits).collect()));
        }
        let (encoder, information) = GeneralEncoder::new(matrix)?;
        Ok((Self::General(encoder), information))
    }

    /// Makes a codeword of `word`, which holds the message and is zero elsewhere.
    pub(super) fn complete(&self, word: &mut [u8]) {
        match self {
            Self::Staircase(encoder) => encoder.complete(word),
            Self::General(encoder) => encoder.complete(word),
        }
    }
}
