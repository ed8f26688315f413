//! MMSE channel estimation from LS estimates on scattered cells, with a basis expansion model in
//! time.
//!
//! The channel on symbol `n` and subcarrier `k` is `Σ_t b_t[n] H_t[k]`. Each basis function `b_t`
//! is known, and each response `H_t` fits in the cyclic prefix and has a Gaussian prior of variance
//! `v_t` on every tap. Given LS estimates `g` with weights `w`, the MMSE responses minimise
//!
//! ```text
//! Σ w |g - Σ_t b_t[n] H_t[k]|²  +  Σ_t ‖H_t‖² / v_t
//! ```
//!
//! The estimates enter only through a few sums over time, which a [`Term`] holds.

use num_complex::Complex32;

use crate::modem::dsp::dot::dot;
use crate::modem::interference::noise_map::PerCarrier;
use crate::modem::numerology::{CARRIERS, Symbol};
use crate::modem::ofdm::delay_domain::project_on_prefix;

/// Chosen by hand, to bound the time. Evenly spread pilots make the problem nearly diagonal, so one
/// iteration is almost enough unless some are jammed.
const MAX_ITERATIONS: usize = 8;

/// The solver stops when an iteration would gain less log-likelihood than about this.
const TOLERANCE: f32 = 0.5;

/// One term's row of the normal equations.
pub(crate) struct Term {
    /// The matched filter `Σ_n w g b_t*[n]`, on each subcarrier.
    pub(crate) correlation: Symbol,
    /// `Σ_n w b_t*[n] b_s[n]` on each subcarrier, for each earlier term `s` and then for this one. All
    /// basis functions have the same phase, so it is real.
    pub(crate) gram: Vec<PerCarrier>,
    /// `v_t`.
    pub(crate) variance: f32,
}

impl Term {
    /// `Σ w |b[n]|²`, averaged over the subcarriers: the Fisher information on each of its taps.
    pub(crate) fn information(&self) -> f32 {
        self.gram.last().into_iter().flatten().sum::<f32>() / CARRIERS as f32
    }

    /// The matched filter on what the `responses` of the first terms leave of the estimates. It is
    /// projected on the channels that fit in the cyclic prefix.
    pub(crate) fn unexplained(&self, responses: &[Symbol]) -> Symbol {
        let mut rest = self.correlation;
        for (gram, response) in self.gram.iter().zip(responses) {
            add_product(&mut rest, -1.0, gram, response);
        }
        project_on_prefix(&rest)
    }
}

fn add_product(sums: &mut Symbol, sign: f32, factors: &PerCarrier, values: &Symbol) {
    for ((sum, factor), value) in sums.iter_mut().zip(factors).zip(values) {
        *sum += value * (sign * factor);
    }
}

/// Row `own` of the Gram matrix, times the responses.
fn gram_row(terms: &[Term], own: usize, responses: &[Symbol]) -> Symbol {
    let mut sums = [Complex32::ZERO; CARRIERS];
    for (other, response) in responses.iter().enumerate() {
        add_product(
            &mut sums,
            1.0,
            &terms[own.max(other)].gram[own.min(other)],
            response,
        );
    }
    sums
}

/// The weighted energy of a channel on the estimates' cells: `Σ w |Σ_t b_t[n] H_t[k]|²`.
pub(crate) fn energy(terms: &[Term], responses: &[Symbol]) -> f32 {
    let part =
        |(own, response): (usize, &Symbol)| dot(&gram_row(terms, own, responses), response).re;
    responses.iter().enumerate().map(part).sum()
}

/// Each term's MMSE response, by conjugate gradients on the normal equations, with a diagonal
/// (Jacobi) preconditioner.
pub(crate) fn solve(terms: &[Term]) -> Vec<Symbol> {
    let product = |a: &[Symbol], b: &[Symbol]| dot(a.as_flattened(), b.as_flattened()).re;
    let inverse_diagonal: Vec<_> = (terms.iter())
        .map(|term| (term.information() + term.variance.recip()).recip())
        .collect();
    let mut residual: Vec<_> = terms.iter().map(|term| term.unexplained(&[])).collect();
    let mut responses = vec![[Complex32::ZERO; CARRIERS]; terms.len()];
    let (mut direction, mut last_rho) = (responses.clone(), f32::INFINITY);
    for _ in 0..MAX_ITERATIONS {
        let mut preconditioned = residual.clone();
        for (values, factor) in preconditioned.iter_mut().zip(&inverse_diagonal) {
            values.iter_mut().for_each(|value| *value *= factor);
        }
        let rho = product(&residual, &preconditioned);
        if rho.is_nan() || rho < TOLERANCE {
            break;
        }
        for (direction, preconditioned) in
            (direction.as_flattened_mut().iter_mut()).zip(preconditioned.as_flattened())
        {
            *direction = *direction * (rho / last_rho) + preconditioned;
        }
        last_rho = rho;

        let apply_normal_matrix = |(own, term): (usize, &Term)| {
            let mut applied = project_on_prefix(&gram_row(terms, own, &direction));
            add_product(
                &mut applied,
                term.variance.recip(),
                &[1.0; CARRIERS],
                &direction[own],
            );
            applied
        };
        let applied: Vec<_> = terms.iter().enumerate().map(apply_normal_matrix).collect();
        let step_size = rho / product(&direction, &applied);
        if !step_size.is_finite() {
            break;
        }
        for (sums, steps, sign) in [
            (&mut responses, &direction, 1.0),
            (&mut residual, &applied, -1.0),
        ] {
            for (sum, step) in sums.as_flattened_mut().iter_mut().zip(steps.as_flattened()) {
                *sum += step * (sign * step_size);
            }
        }
    }
    responses
}
