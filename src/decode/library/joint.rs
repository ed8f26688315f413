//! Two users' codewords together.

use anyhow::Result;

use super::decoded::{Decoded, probabilities, scaled};
use crate::code::ParityMatrix;
use crate::decode::{Algorithm, Alphabet, DecoderSettings, Graph, JointCascade};
use crate::error::Error;
use crate::units::PerUser;

/// Decodes a collision of two users who share a binary code, and gives the XOR of their labels.
///
/// Each bit of a user's label belongs to a codeword of its own.
///
/// The algorithm is sum-product. `Auto` adds early termination, and starts in fixed point if both
/// labels have two bits and the code is quasi-cyclic. There is no joint min-sum: for min-sum, give
/// the LLRs of the XOR to a [`BinaryDecoder`](crate::decode::BinaryDecoder).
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
    cascade: JointCascade,
    alphabet: Alphabet,
    columns: usize,
}

impl JointDecoder {
    /// For labels of so many bits: one or more for each user, and at most four together.
    ///
    /// Fails with an [`Error`] on other sizes, or on `settings` that it does not offer.
    pub fn new(
        matrix: &ParityMatrix,
        label_bits: PerUser<usize>,
        settings: DecoderSettings,
    ) -> Result<Self> {
        let PerUser { a, b } = label_bits;
        if a.min(b) == 0 || a.saturating_add(b) > Alphabet::MAX_BITS {
            let reason = format!(
                "is {a} and {b}, but each must be at least 1 and their sum at most {}",
                Alphabet::MAX_BITS
            );
            return Err(Error::invalid("label_bits", reason).into());
        }
        settings.check()?;
        if settings.algorithm == Algorithm::MinSum {
            let reason = "must be sum-product or auto for joint decoding";
            return Err(Error::unsupported("settings.algorithm", reason).into());
        }
        let (graph, alphabet) = (Graph::new(matrix).into(), Alphabet::xor_of_labels(a, b));
        let design_rate = 1.0 - matrix.rows() as f64 / matrix.columns() as f64;
        Ok(Self {
            cascade: JointCascade::new(matrix, graph, alphabet.clone(), design_rate, settings),
            alphabet,
            columns: matrix.columns(),
        })
    }

    /// Takes a plane for each pair of labels, with a likelihood for each column. A's label counts
    /// fastest. The result's soft values are probabilities, and its verdict is on the XOR alone.
    pub fn decode(&mut self, likelihoods: &[f32]) -> Result<Decoded> {
        let planes = self.alphabet.planes();
        let verdict = self
            .cascade
            .decode(&scaled(likelihoods, planes, self.columns)?);
        let (mut word, mut plane) = (vec![0; self.columns], Vec::new());
        for bit in 0..self.alphabet.words() {
            self.cascade.word(bit, &mut plane);
            word.iter_mut()
                .zip(&plane)
                .for_each(|(label, own)| *label |= own << bit);
        }
        let soft = probabilities(planes, self.columns, |column| {
            self.cascade.posterior(column)
        });
        Ok(Decoded {
            word,
            soft,
            verdict,
        })
    }
}
