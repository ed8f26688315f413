//! What a common gain leaves over when each echo fades on its own.
//!
//! It is a sum of Legendre polynomials in time, each with a response of short echoes. A polynomial
//! takes part only if the probes show more of it than noise would.

use num_complex::Complex32;

use crate::modem::dot::dot;
use crate::modem::echoes::TAPS;
use crate::modem::numerology::Symbol;
use crate::modem::regression::{self, Probe, Term};

/// Enough for Doppler of five cycles in a burst.
const MOST_TERMS: usize = 22;

/// Each term needs this many symbols of a user's pilots, several times over what determines it.
const SYMBOLS_PER_TERM: usize = 16;

/// Times the energy that noise gives a term. That passes it once in 300 tries.
const SIGNIFICANT: f32 = 1.8;

/// Courses in time, each with its response. None at all, for a channel that fades as a whole.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct SelectiveFading(pub(super) Vec<(Vec<Complex32>, Symbol)>);

impl SelectiveFading {
    pub(super) fn fit(probes: &[Probe], symbols: usize) -> Self {
        let variance = |course: &[Complex32]| {
            let (seen, density) = (
                regression::correlate(probes, course),
                regression::density(probes, course),
            );
            let seen = seen.map(|value| value / density.sqrt());
            let excess = dot(&seen, &seen).re / TAPS as f32;
            (excess > SIGNIFICANT).then_some((excess - 1.0) / density)
        };
        // A smooth course has ever less of each higher degree, so two misses in a row end the search.
        let (mut found, mut misses) = (Vec::new(), 0);
        for course in legendre(symbols).take((symbols / SYMBOLS_PER_TERM).clamp(1, MOST_TERMS)) {
            match variance(&course) {
                Some(variance) => {
                    found.push((course, variance));
                    misses = 0;
                }
                None if misses == 1 => break,
                None => misses += 1,
            }
        }
        if found.is_empty() {
            return Self::default();
        }
        let terms = found.iter().map(|(course, variance)| Term {
            course,
            variance: *variance,
        });
        let responses = regression::solve(probes, &terms.collect::<Vec<_>>());
        Self(
            found
                .into_iter()
                .map(|(course, _)| course)
                .zip(responses)
                .collect(),
        )
    }

    pub(super) fn subtract_from(&self, probes: &mut [Probe]) {
        for (course, response) in &self.0 {
            regression::add(probes, -1.0, response, course);
        }
    }
}

/// The polynomials of degree 0, 1, 2 and so on, over this many symbols.
fn legendre(symbols: usize) -> impl Iterator<Item = Vec<Complex32>> {
    let (mut older, mut newer) = (
        vec![Complex32::ZERO; symbols],
        vec![Complex32::ONE; symbols],
    );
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
        assert!((third[7].re + 0.4375).abs() < 1e-6);
    }
}
