//! Two users' codewords together.

use anyhow::Result;

use super::common::{Decoded, DecoderSettings, probabilities, scaled};
use crate::code::ParityMatrix;
use crate::decode::{Alphabet, Graph, SumProduct};
use crate::error::bad_input;
use crate::units::PerUser;

/// Decodes a collision of two users who share a binary code, and gives the XOR of their labels.
///
/// Each bit of a user's label belongs to a codeword of its own.
///
/// ```
/// use num_complex::Complex32;
/// use pnc_sdr::code::ParityMatrix;
/// use pnc_sdr::decode::{DecoderSettings, JointDecoder};
/// use pnc_sdr::modem::{Gains, Modulation, Observation, PairDemapper};
/// use pnc_sdr::units::PerUser;
///
/// // Two BPSK users in phase send 1011010 and 1110000.
/// let received = [-2.0, 0.0, -2.0, 0.0, 2.0, 0.0, 2.0].map(Complex32::from);
/// let gains = Gains::Pair(PerUser::both(vec![Complex32::ONE; 7]));
/// let collision = Observation::new(received.into(), gains, 0.5);
/// let demapper = PairDemapper::new(PerUser::both(Modulation::Bpsk.constellation()))?;
///
/// let hamming = ParityMatrix::from_rows(7, [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]])?;
/// let mut decoder = JointDecoder::new(&hamming, PerUser::both(1), DecoderSettings::default())?;
/// let decoded = decoder.decode(&demapper.likelihoods(&collision)?)?;
/// assert_eq!(decoded.word, [0, 1, 0, 1, 0, 1, 0]);
/// # anyhow::Ok(())
/// ```
pub struct JointDecoder {
    decoder: SumProduct,
    alphabet: Alphabet,
    columns: usize,
    iterations: u32,
}

impl JointDecoder {
    /// For labels of so many bits: one or more for each user, and at most four together.
    pub fn new(
        matrix: &ParityMatrix,
        label_bits: PerUser<usize>,
        settings: DecoderSettings,
    ) -> Result<Self> {
        let PerUser { a, b } = label_bits;
        if a.min(b) == 0 || a.saturating_add(b) > Alphabet::MAX_BITS {
            return Err(bad_input!(
                "label_bits is {a} and {b}, but each must be at least 1 and their sum at most {}",
                Alphabet::MAX_BITS
            ));
        }
        let xor =
            (0..a.max(b)).map(|bit| u8::from(bit < a) << bit | u8::from(bit < b) << (a + bit));
        let alphabet = Alphabet::joint(a + b, xor.collect());
        Ok(Self {
            iterations: settings.checked()?.iterations,
            decoder: SumProduct::new(
                Graph::new(matrix).into(),
                alphabet.clone(),
                settings.schedule,
            ),
            alphabet,
            columns: matrix.columns(),
        })
    }

    /// Takes a plane for each pair of labels, with a likelihood for each column. A's label counts
    /// fastest. The result's soft values are probabilities, and its verdict is on the XOR alone.
    pub fn decode(&mut self, likelihoods: &[f32]) -> Result<Decoded> {
        let planes = self.alphabet.planes();
        let verdict = self
            .decoder
            .decode(&scaled(likelihoods, planes, self.columns)?, self.iterations);
        let (mut word, mut plane) = (vec![0; self.columns], Vec::new());
        for bit in 0..self.alphabet.words() {
            self.decoder.word(bit, &mut plane);
            word.iter_mut()
                .zip(&plane)
                .for_each(|(label, own)| *label |= own << bit);
        }
        let soft = probabilities(planes, self.columns, |column| self.decoder.belief(column));
        Ok(Decoded {
            word,
            soft,
            verdict,
        })
    }
}
