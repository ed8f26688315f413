//! What a common gain leaves over when each echo fades on its own.
//!
//! It is a sum of Legendre polynomials in time, each with a response of short echoes. A polynomial
//! takes part only if the probes show more of it than noise would.

use std::borrow::Cow;

use num_complex::Complex32;

use crate::modem::dsp::dot::dot;
use crate::modem::estimation::mmse::{self, Probe, Term};
use crate::modem::numerology::Symbol;
use crate::modem::ofdm::delay_domain::TAPS;

/// Enough for Doppler of five cycles in a burst.
const MOST_TERMS: usize = 22;

/// Each term needs this many symbols of a user's pilots, several times over what determines it.
const SYMBOLS_PER_TERM: usize = 16;

/// Terms that are tried together. A smooth course has ever less of each higher degree, so a batch
/// with none ends the search.
const BATCH: usize = 2;

/// Times the energy that noise gives a term. That passes it once in 300 tries.
const SIGNIFICANT: f32 = 1.8;

/// No terms at all, for a channel that fades as a whole.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct SelectiveFading {
    /// Each polynomial's value in each symbol, and its response.
    pub(super) terms: Vec<(Vec<f32>, Symbol)>,
    /// The log-likelihood that so much freedom would gain on any channel.
    pub(super) cost: f32,
}

impl SelectiveFading {
    /// The probes show it times `gain`, which has a value for each symbol.
    pub(super) fn fit(probes: &[Probe], gain: &[Complex32]) -> Self {
        let mut polynomials =
            legendre(gain.len()).take((gain.len() / SYMBOLS_PER_TERM).clamp(1, MOST_TERMS));
        let (mut found, mut responses, mut cost) = (Vec::new(), Vec::new(), 0.0);
        let mut left = Cow::Borrowed(probes);
        // Strong terms alias into all others, so each batch is judged on what those before it leave.
        loop {
            let known = found.len();
            for polynomial in polynomials.by_ref().take(BATCH) {
                let course: Vec<_> = gain
                    .iter()
                    .zip(&polynomial)
                    .map(|(gain, value)| gain * value)
                    .collect();
                let density = mmse::density(probes, &course);
                let seen = mmse::correlate(&left, &course).map(|value| value / density.sqrt());
                let excess = dot(&seen, &seen).re / TAPS as f32;
                if excess > SIGNIFICANT {
                    found.push((polynomial, course, (excess - 1.0) / density));
                    cost += TAPS as f32 * excess.ln();
                }
            }
            if found.len() == known {
                let terms = found
                    .into_iter()
                    .map(|(polynomial, ..)| polynomial)
                    .zip(responses);
                return Self {
                    terms: terms.collect(),
                    cost,
                };
            }
            let terms = found.iter().map(|(_, course, variance)| Term {
                course,
                variance: *variance,
            });
            responses = mmse::solve(probes, &terms.collect::<Vec<_>>());
            left = Cow::Owned(probes.to_vec());
            for ((_, course, _), response) in found.iter().zip(&responses) {
                mmse::add(left.to_mut(), -1.0, response, course);
            }
        }
    }

    #[inline]
    pub(super) fn at(&self, symbol: usize, place: usize) -> Complex32 {
        self.terms
            .iter()
            .map(|(polynomial, response)| response[place] * polynomial[symbol])
            .sum()
    }
}

/// The polynomials of degree 0, 1, 2 and so on, over this many symbols.
fn legendre(symbols: usize) -> impl Iterator<Item = Vec<f32>> {
    let (mut older, mut newer) = (vec![0.0; symbols], vec![1.0; symbols]);
    (0u8..).map(move |degree| {
        let degree = f32::from(degree);
        for (symbol, (older, newer)) in older.iter_mut().zip(&newer).enumerate() {
            let time = (2 * symbol + 1) as f32 / symbols as f32 - 1.0;
            *older = (newer * ((2.0 * degree + 1.0) * time) - *older * degree) / (degree + 1.0);
        }
        std::mem::swap(&mut older, &mut newer);
        older.clone()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_third_polynomial_is_the_textbooks() {
        let third = legendre(10).nth(3).unwrap();
        // (5 x^3 - 3 x) / 2 at 0.5.
        assert!((third[7] + 0.4375).abs() < 1e-6);
    }
}
