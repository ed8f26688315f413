//! What the public decoders return, and the scaling of their soft inputs and outputs.

use crate::decode::Verdict;
use crate::error::Error;

/// What a decoder makes of one word.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decoded {
    /// The hard decisions, with a byte for each column.
    pub word: Vec<u8>,
    /// The posteriors, in the form and the order of the input. Those of a fixed-point decoder are
    /// quantised, and saturate.
    pub soft: Vec<f32>,
    /// Whether the word satisfies every check, and after how many iterations.
    pub verdict: Verdict,
}

/// Divides each column's likelihoods by their greatest. A column of zeros becomes an erasure.
pub(super) fn scaled(
    likelihoods: &[f32],
    planes: usize,
    columns: usize,
) -> Result<Vec<f32>, Error> {
    /// Keeps every value possible, so that a decoder can divide by its probability.
    const FLOOR: f32 = 1e-15;
    Error::check_length("likelihoods", likelihoods.len(), planes * columns, "values")?;
    if let Some(at) = likelihoods
        .iter()
        .position(|value| !(0.0..f32::INFINITY).contains(value))
    {
        return Err(Error::invalid(
            format!("likelihoods[{at}]"),
            format!(
                "is {}, but must be finite and not negative",
                likelihoods[at]
            ),
        ));
    }
    let mut greatest = vec![f32::MIN_POSITIVE; columns];
    for plane in likelihoods.chunks(columns.max(1)) {
        (greatest.iter_mut().zip(plane))
            .for_each(|(greatest, value)| *greatest = greatest.max(*value));
    }
    let pairs = likelihoods.iter().zip(greatest.iter().cycle());
    Ok(pairs
        .map(|(value, greatest)| (value / greatest).max(FLOOR))
        .collect())
}

/// Planes of probabilities, from each column's posteriors on any scale.
pub(super) fn probabilities(
    planes: usize,
    columns: usize,
    weights: impl Fn(usize) -> Vec<f64>,
) -> Vec<f32> {
    let mut probabilities = vec![0.0; planes * columns];
    for column in 0..columns {
        let weights = weights(column);
        let total: f64 = weights.iter().sum();
        for (probability, weight) in probabilities[column..]
            .iter_mut()
            .step_by(columns)
            .zip(weights)
        {
            *probability = (weight / total) as f32;
        }
    }
    probabilities
}
