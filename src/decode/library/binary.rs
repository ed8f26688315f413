//! One codeword.

use anyhow::Result;

use super::common::{Decoded, DecoderSettings};
use crate::code::ParityMatrix;
use crate::decode::{Alphabet, Graph, SumProduct};
use crate::error::{Error, exactly};

/// Sum-product decoding of one word of a binary code.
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
    decoder: SumProduct,
    columns: usize,
    iterations: u32,
}

impl BinaryDecoder {
    /// Takes its working memory once, so keep it for many words.
    pub fn new(matrix: &ParityMatrix, settings: DecoderSettings) -> Result<Self> {
        Ok(Self {
            iterations: settings.checked()?.iterations,
            decoder: SumProduct::new(
                Graph::new(matrix).into(),
                Alphabet::binary(),
                settings.schedule,
            ),
            columns: matrix.columns(),
        })
    }

    /// Takes an LLR for each column: positive for a 0, zero if it is punctured, infinite if it is known.
    pub fn decode(&mut self, llrs: &[f32]) -> Result<Decoded> {
        exactly("llrs", llrs.len(), self.columns, "values")?;
        if let Some(at) = llrs.iter().position(|llr| llr.is_nan()) {
            return Err(Error::invalid(format!("llrs[{at}]"), "is not a number").into());
        }
        let verdict = self.decoder.decode(llrs, self.iterations);
        let (mut word, mut soft) = (Vec::new(), vec![0.0; self.columns]);
        self.decoder.word(0, &mut word);
        self.decoder.extrinsic(&mut soft);
        soft.iter_mut()
            .zip(llrs)
            .for_each(|(soft, llr)| *soft += llr);
        Ok(Decoded {
            word,
            soft,
            verdict,
        })
    }
}
