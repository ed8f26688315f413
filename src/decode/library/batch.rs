//! Many codewords, for their hard decisions alone.

use std::sync::Arc;

use anyhow::Result;

use super::binary::check_llrs;
use crate::code::ParityMatrix;
use crate::decode::{Batch, BinaryCascade, DecoderSettings, Graph, Verdict};

/// Decodes a stream of words of a binary code as a [`BinaryDecoder`](crate::decode::BinaryDecoder)
/// would, but gives no soft values.
///
/// A code that is not quasi-cyclic gets a word in each lane of a vector, which is several times as
/// fast. For several cores, give each thread a decoder.
///
/// ```
/// use pnc_sdr::code::ParityMatrix;
/// use pnc_sdr::decode::{BatchDecoder, DecoderSettings};
///
/// let hamming = ParityMatrix::from_rows(7, [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]])?;
/// let llrs = [[-3.0, -1.0, -3.0, -3.0, 3.0, -3.0, 0.0], [3.0; 7]];
/// let mut words = [[9; 7]; 2];
/// let mut decoder = BatchDecoder::new(&hamming, DecoderSettings::default())?;
/// decoder.decode(words.iter_mut().zip(llrs), |place, word, _| place.copy_from_slice(word))?;
/// assert_eq!(words, [[1, 0, 1, 1, 0, 1, 0], [0; 7]]);
/// # anyhow::Ok(())
/// ```
pub struct BatchDecoder {
    engine: Engine,
    columns: usize,
    iterations: u32,
}

enum Engine {
    OneByOne(Box<BinaryCascade>, Arc<Graph>),
    /// Each lane holds an index into the tags of the words that are being decoded.
    Lanes(Box<dyn Batch<usize> + Send>),
}

impl BatchDecoder {
    /// Fails with an [`Error`](crate::Error) if the `settings` are out of range or do not go together.
    pub fn new(matrix: &ParityMatrix, settings: DecoderSettings) -> Result<Self> {
        settings.check()?;
        let graph = Arc::new(Graph::new(matrix));
        let engine = match BinaryCascade::batch(matrix, &graph, settings) {
            Some(batch) => Engine::Lanes(batch),
            None => Engine::OneByOne(Box::new(BinaryCascade::new(matrix, settings)), graph),
        };
        Ok(Self {
            engine,
            columns: matrix.columns(),
            iterations: settings.iterations,
        })
    }

    /// Takes tagged words, each with an LLR for every column. Calls `done` with each tag, the hard
    /// decisions and the verdict, not always in order. A bad word ends the stream with an error.
    pub fn decode<T>(
        &mut self,
        words: impl IntoIterator<Item = (T, impl AsRef<[f32]>)>,
        mut done: impl FnMut(T, &[u8], Verdict),
    ) -> Result<()> {
        let mut words = words
            .into_iter()
            .map(|(tag, llrs)| check_llrs(llrs.as_ref(), self.columns).map(|()| (tag, llrs)))
            .fuse();
        let batch = match &mut self.engine {
            Engine::Lanes(batch) => batch,
            Engine::OneByOne(cascade, graph) => {
                return words.try_for_each(|word| {
                    let (tag, llrs) = word?;
                    let verdict = cascade.decode(llrs.as_ref(), self.iterations, || graph.clone());
                    done(tag, cascade.word(), verdict);
                    Ok(())
                });
            }
        };
        let (mut tags, mut word, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
        loop {
            while outcome.is_ok()
                && !batch.occupancy().is_full()
                && let Some(next) = words.next()
            {
                outcome = next.map(|(tag, llrs)| {
                    let free = tags.iter().position(Option::is_none).unwrap_or(tags.len());
                    tags.resize_with(tags.len().max(free + 1), || None);
                    tags[free] = Some(tag);
                    batch.insert(free, llrs.as_ref());
                });
            }
            if batch.occupancy().is_empty() {
                return outcome;
            }
            batch.step(&mut |finished| {
                finished.word(0, &mut word);
                if let Some(tag) = tags[finished.tag].take() {
                    done(tag, &word, finished.verdict);
                }
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use rand_distr::StandardNormal;

    use super::*;
    use crate::code::Code;
    use crate::decode::{Algorithm, BinaryDecoder};
    use crate::testing::rng;

    #[test]
    fn each_word_gets_the_result_that_it_would_alone_and_a_bad_one_ends_the_stream() {
        for name in ["regular:504", "qc-1152-288"] {
            let (code, mut rng) = (Code::open(name, None).unwrap(), rng(1));
            let mut word = || {
                Vec::from_iter(
                    (0..code.sent_bits())
                        .map(|_| 4.0 + 2.83 * rng.sample::<f32, _>(StandardNormal)),
                )
            };
            let mut words: Vec<_> = (0..100).map(|_| word()).collect();
            // The first bits are known, as a shortened code's are.
            words
                .iter_mut()
                .for_each(|llrs| llrs[..9].fill(f32::INFINITY));
            words[90][7] = f32::NAN;
            for algorithm in [Algorithm::SumProduct, Algorithm::MinSum, Algorithm::Auto] {
                let settings = DecoderSettings {
                    algorithm,
                    ..DecoderSettings::default()
                };
                let (mut alone, mut seen) = (
                    BinaryDecoder::new(code.matrix(), settings).unwrap(),
                    Vec::new(),
                );
                let outcome = BatchDecoder::new(code.matrix(), settings).unwrap().decode(
                    words.iter().enumerate(),
                    |index, word, verdict| {
                        let expected = alone.decode(&words[index]).unwrap();
                        assert!(
                            word == expected.word
                                && verdict.converged == expected.verdict.converged,
                            "{name} {algorithm:?}"
                        );
                        seen.push(index);
                    },
                );
                seen.sort();
                assert!(seen.into_iter().eq(0..90));
                assert_eq!(outcome.unwrap_err().to_string(), "llrs[7] is not a number");
            }
        }
    }
}
