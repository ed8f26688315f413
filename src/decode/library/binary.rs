//! One codeword.

use std::sync::Arc;

use anyhow::Result;

use super::decoded::Decoded;
use crate::code::ParityMatrix;
use crate::decode::{BinaryCascade, DecoderSettings, Graph};
use crate::error::{Error, exactly};

/// Decodes one word of a binary code, by sum-product or min-sum.
///
/// Min-sum works in 8 bits: its input LLRs saturate at 7, even infinite ones, and its soft values
/// come in steps of 1/3. It fills its vectors only on a quasi-cyclic code, such as a built-in one.
/// `Auto` tries a finer min-sum first on such a code, if its circulants have size 16 or more.
///
/// ```
/// use pnc_sdr::code::ParityMatrix;
/// use pnc_sdr::decode::{BinaryDecoder, DecoderSettings};
///
/// let hamming = ParityMatrix::from_rows(7, [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]])?;
/// let mut decoder = BinaryDecoder::new(&hamming, DecoderSettings::default())?;
/// // The second bit has come wrong, and the last not at all.
/// let decoded = decoder.decode(&[-3.0, -1.0, -3.0, -3.0, 3.0, -3.0, 0.0])?;
/// assert!(decoded.verdict.converged && decoded.soft[1] > 0.0);
/// assert_eq!(decoded.word, [1, 0, 1, 1, 0, 1, 0]);
/// # anyhow::Ok(())
/// ```
pub struct BinaryDecoder {
    cascade: BinaryCascade,
    graph: Arc<Graph>,
    columns: usize,
    iterations: u32,
}

impl BinaryDecoder {
    /// Keep it for many words, since it reuses its working memory.
    ///
    /// Fails with an [`Error`] if the `settings` are out of range or do not go together.
    pub fn new(matrix: &ParityMatrix, settings: DecoderSettings) -> Result<Self> {
        settings.check()?;
        Ok(Self {
            cascade: BinaryCascade::new(matrix, settings),
            graph: Graph::new(matrix).into(),
            columns: matrix.columns(),
            iterations: settings.iterations,
        })
    }

    /// Takes an LLR for each column: positive for a 0, zero if it is punctured, infinite if it is
    /// known.
    pub fn decode(&mut self, llrs: &[f32]) -> Result<Decoded> {
        check_llrs(llrs, self.columns)?;
        let verdict = self
            .cascade
            .decode(llrs, self.iterations, || self.graph.clone());
        Ok(Decoded {
            word: self.cascade.word().to_vec(),
            soft: self.cascade.posterior_llrs(llrs),
            verdict,
        })
    }
}

pub(super) fn check_llrs(llrs: &[f32], columns: usize) -> Result<()> {
    exactly("llrs", llrs.len(), columns, "values")?;
    // The search cannot be vectorised, so it runs only once there is something to find.
    let has_nan = llrs.iter().fold(false, |found, llr| found | llr.is_nan());
    match has_nan
        .then(|| llrs.iter().position(|llr| llr.is_nan()))
        .flatten()
    {
        Some(at) => Err(Error::invalid(format!("llrs[{at}]"), "is not a number").into()),
        None => Ok(()),
    }
}
