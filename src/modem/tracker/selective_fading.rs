//! Frequency-selective fading, in which each path fades on its own and one common gain is not
//! enough.
//!
//! It is a basis expansion model (BEM): `Σ_t P_t[n] H_t[k]`, with Legendre polynomials `P_t` in
//! time and responses `H_t` that fit in the cyclic prefix. Terms are added in order of degree, and
//! only if they show more energy than noise would.

use super::normal_equations::MatchedResiduals;
use super::pattern::BLOCK;
use crate::modem::dsp::dot::dot;
use crate::modem::estimation::mmse;
use crate::modem::numerology::Symbol;
use crate::modem::ofdm::delay_domain::TAPS;

/// Enough for five Doppler cycles in a burst.
const MAX_TERMS: usize = 22;

/// At most one term for this many symbols, in which a user has 64 pilots for the term's 17 taps.
const SYMBOLS_PER_TERM: usize = 16;

/// Terms that are tested together. Smooth fading has less energy at each higher degree, so the
/// search ends at the first batch with no significant term.
const BATCH: usize = 2;

/// The threshold on a term's energy, relative to its mean on noise. Noise passes it once in 300
/// tries.
const THRESHOLD: f32 = 1.8;

/// The significant terms. A channel that fades as a whole has none.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct SelectiveFading {
    /// Each polynomial's value in each symbol, and its response.
    pub(super) terms: Vec<(Vec<f32>, Symbol)>,
    /// The complexity penalty for comparing models: `TAPS ln(energy ratio)`, summed over the terms.
    pub(super) cost: f32,
    /// Its energy on the estimates' cells, in units of their noise.
    pub(super) energy: f32,
}

impl SelectiveFading {
    /// Fits `gain[n] Σ_t P_t[n] H_t[k]` to the estimates. Each term's prior variance is its
    /// measured energy above the noise (empirical Bayes).
    pub(super) fn fit(estimates: &MatchedResiduals) -> Self {
        let symbols = estimates.symbols();
        let mut polynomials =
            legendre(symbols).take((symbols / SYMBOLS_PER_TERM).clamp(1, MAX_TERMS));
        let (mut found, mut terms, mut responses, mut cost) =
            (Vec::<Vec<f32>>::new(), Vec::new(), Vec::new(), 0.0);
        // Strong terms alias into all others, so each batch is tested on the residual of those
        // before it.
        loop {
            for polynomial in polynomials.by_ref().take(BATCH) {
                let mut term = estimates.term(&polynomial, found.iter().map(Vec::as_slice), 0.0);
                let information = term.information();
                let scale = information.sqrt().recip();
                let correlation = term.unexplained(&responses).map(|value| value * scale);
                let energy_ratio = dot(&correlation, &correlation).re / TAPS as f32;
                if energy_ratio > THRESHOLD {
                    term.variance = (energy_ratio - 1.0) / information;
                    cost += TAPS as f32 * energy_ratio.ln();
                    terms.push(term);
                    found.push(polynomial);
                }
            }
            if terms.len() == responses.len() {
                let energy = mmse::energy(&terms, &responses);
                return Self {
                    terms: found.into_iter().zip(responses).collect(),
                    cost,
                    energy,
                };
            }
            responses = mmse::solve(&terms);
        }
    }
}

/// The Legendre polynomials of degree 0, 1, 2 and so on, sampled at this many symbols over -1 to 1,
/// by Bonnet's recursion: `(d + 1) P[d+1] = (2d + 1) t P[d] - d P[d-1]`. Zeros fill the last block.
fn legendre(symbols: usize) -> impl Iterator<Item = Vec<f32>> {
    let (mut older, mut newer) = (vec![0.0; symbols], vec![1.0; symbols]);
    (0u8..).map(move |degree| {
        let degree = f32::from(degree);
        for (symbol, (older, newer)) in older.iter_mut().zip(&newer).enumerate() {
            let time = (2 * symbol + 1) as f32 / symbols as f32 - 1.0;
            *older = (newer * ((2.0 * degree + 1.0) * time) - *older * degree) / (degree + 1.0);
        }
        std::mem::swap(&mut older, &mut newer);
        let mut values = older.clone();
        values.resize(symbols.next_multiple_of(BLOCK), 0.0);
        values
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
