//! What all of the public decoders take and give.

use anyhow::Result;

use crate::decode::{Schedule, Verdict};
use crate::error::{bad_input, exactly, within};

/// How a decoder works. The default is 50 layered iterations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecoderSettings {
    /// The most that it runs on a word, from 1 to 10,000.
    pub iterations: u32,
    /// The order of its updates.
    pub schedule: Schedule,
}

impl Default for DecoderSettings {
    fn default() -> Self {
        Self {
            iterations: 50,
            schedule: Schedule::Layered,
        }
    }
}

impl DecoderSettings {
    pub(super) fn checked(self) -> Result<Self> {
        within(
            "settings.iterations",
            self.iterations.into(),
            1.0..=10_000.0,
        )
        .map(|()| self)
    }
}

/// What a decoder makes of one word.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decoded {
    /// Its best guess, with a byte for each column.
    pub word: Vec<u8>,
    /// What it believes after decoding, in the form and the order of its input.
    pub soft: Vec<f32>,
    /// Whether the guess satisfies every check, and after how many iterations.
    pub verdict: Verdict,
}

/// Planes of likelihoods on any scale, as shares of each column's greatest. A column of zeros is erased.
pub(super) fn scaled(likelihoods: &[f32], planes: usize, columns: usize) -> Result<Vec<f32>> {
    /// Keeps every value possible, so that a decoder can divide by its chance.
    const LEAST: f32 = 1e-15;
    exactly("likelihoods", likelihoods.len(), planes * columns, "values")?;
    if let Some(at) = likelihoods
        .iter()
        .position(|value| !(0.0..f32::INFINITY).contains(value))
    {
        return Err(bad_input!(
            "likelihoods[{at}] is {}, but must be finite and not negative",
            likelihoods[at]
        ));
    }
    let mut greatest = vec![f32::MIN_POSITIVE; columns];
    for plane in likelihoods.chunks(columns) {
        (greatest.iter_mut().zip(plane))
            .for_each(|(greatest, value)| *greatest = greatest.max(*value));
    }
    let shares = likelihoods.iter().zip(greatest.iter().cycle());
    Ok(shares
        .map(|(value, greatest)| (value / greatest).max(LEAST))
        .collect())
}

/// Planes of probabilities, from each column's weights.
pub(super) fn probabilities(
    planes: usize,
    columns: usize,
    weights: impl Fn(usize) -> Vec<f64>,
) -> Vec<f32> {
    let mut chances = vec![0.0; planes * columns];
    for column in 0..columns {
        let weights = weights(column);
        let total: f64 = weights.iter().sum();
        for (chance, weight) in chances[column..].iter_mut().step_by(columns).zip(weights) {
            *chance = (weight / total) as f32;
        }
    }
    chances
}
