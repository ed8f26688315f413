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

use num_complex::Complex32;

use crate::modem::dsp::dot::dot;
use crate::modem::numerology::{CARRIERS, Symbol};
use crate::modem::ofdm::delay_domain::project_on_prefix;

/// Chosen by hand, to bound the time. Evenly spread pilots make the problem nearly diagonal, so one
/// iteration is almost enough unless some are jammed.
const MAX_ITERATIONS: usize = 8;

/// The solver stops when an iteration would gain less log-likelihood than about this.
const TOLERANCE: f32 = 0.5;

/// The least-squares (LS) channel estimate on one cell: `y / x`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LsEstimate {
    pub(crate) symbol: u16,
    pub(crate) carrier: u8,
    pub(crate) gain: Complex32,
    /// The inverse of its error variance.
    pub(crate) weight: f32,
}

/// One term of the expansion, whose response is to be estimated.
pub(crate) struct BasisTerm<'a> {
    /// `b_t`, with one value for each symbol.
    pub(crate) basis: &'a [Complex32],
    /// `v_t`.
    pub(crate) variance: f32,
}

/// The matched filter for one term: `Σ_n w g b*[n]` on each subcarrier, projected on the channels
/// that fit in the cyclic prefix.
pub(crate) fn correlate(estimates: &[LsEstimate], basis: &[Complex32]) -> Symbol {
    let mut sums = [Complex32::ZERO; CARRIERS];
    for estimate in estimates {
        sums[usize::from(estimate.carrier)] +=
            estimate.gain * basis[usize::from(estimate.symbol)].conj() * estimate.weight;
    }
    project_on_prefix(&sums)
}

/// `Σ w |b[n]|²`, averaged over the subcarriers: the Fisher information on each tap of a term.
pub(crate) fn information(estimates: &[LsEstimate], basis: &[Complex32]) -> f32 {
    let weight =
        |estimate: &LsEstimate| estimate.weight * basis[usize::from(estimate.symbol)].norm_sqr();
    estimates.iter().map(weight).sum::<f32>() / CARRIERS as f32
}

/// Adds `sign * response[k] * basis[n]` to each estimate.
pub(crate) fn add(estimates: &mut [LsEstimate], sign: f32, response: &Symbol, basis: &[Complex32]) {
    for estimate in estimates {
        estimate.gain +=
            response[usize::from(estimate.carrier)] * basis[usize::from(estimate.symbol)] * sign;
    }
}

/// Saves time when there are far more estimates than pilots, by averaging each subcarrier's
/// estimates over a few symbols. Only the common `gain` may vary quickly within those. The result
/// is not sorted.
pub(crate) fn merge_in_time(estimates: Vec<LsEstimate>, gain: &[Complex32]) -> Vec<LsEstimate> {
    /// At 1 MS/s, a Doppler shift of 30 Hz rotates a path by 0.1 radians in half this many symbols.
    const SYMBOLS: u16 = 8;
    if estimates.len() * usize::from(SYMBOLS) < 2 * CARRIERS * gain.len() {
        return estimates;
    }
    let mut merged = Vec::new();
    for group in estimates.chunk_by(|a, b| a.symbol / SYMBOLS == b.symbol / SYMBOLS) {
        let mut sums = [(Complex32::ZERO, 0.0, 0.0); CARRIERS];
        for estimate in group {
            let ((sum, total_weight, time_moment), gain) = (
                &mut sums[usize::from(estimate.carrier)],
                gain[usize::from(estimate.symbol)],
            );
            *sum += estimate.gain * gain.conj() * estimate.weight;
            *total_weight += gain.norm_sqr() * estimate.weight;
            *time_moment += gain.norm_sqr() * estimate.weight * f32::from(estimate.symbol);
        }
        for (carrier, (sum, total_weight, time_moment)) in (0..).zip(sums) {
            let symbol =
                ((time_moment / total_weight + 0.5) as u16).min(group[group.len() - 1].symbol);
            let gain = gain[usize::from(symbol)];
            let weight = total_weight / gain.norm_sqr();
            merged.extend(weight.is_normal().then(|| LsEstimate {
                symbol,
                carrier,
                gain: sum / total_weight * gain,
                weight,
            }));
        }
    }
    merged
}

/// Each term's MMSE response, by conjugate gradients on the normal equations, with a diagonal
/// (Jacobi) preconditioner.
pub(crate) fn solve(estimates: &[LsEstimate], terms: &[BasisTerm]) -> Vec<Symbol> {
    let product = |a: &[Symbol], b: &[Symbol]| dot(a.as_flattened(), b.as_flattened()).re;
    let diagonal: Vec<_> = terms
        .iter()
        .map(|term| information(estimates, term.basis) + term.variance.recip())
        .collect();
    let mut residual: Vec<_> = terms
        .iter()
        .map(|term| correlate(estimates, term.basis))
        .collect();
    let mut responses = vec![[Complex32::ZERO; CARRIERS]; terms.len()];
    let (mut direction, mut trial, mut last_rho) =
        (responses.clone(), estimates.to_vec(), f32::INFINITY);
    for _ in 0..MAX_ITERATIONS {
        let preconditioned = residual.iter().zip(&diagonal);
        let preconditioned: Vec<Symbol> = preconditioned
            .map(|(residual, diagonal)| residual.map(|value| value / diagonal))
            .collect();
        let rho = product(&residual, &preconditioned);
        if rho.is_nan() || rho < TOLERANCE {
            break;
        }
        for (direction, preconditioned) in direction
            .as_flattened_mut()
            .iter_mut()
            .zip(preconditioned.as_flattened())
        {
            *direction = *direction * (rho / last_rho) + preconditioned;
        }
        last_rho = rho;

        trial
            .iter_mut()
            .for_each(|estimate| estimate.gain = Complex32::ZERO);
        for (term, direction) in terms.iter().zip(&direction) {
            add(&mut trial, 1.0, direction, term.basis);
        }
        let apply_normal_matrix = |(term, direction): (&BasisTerm, &Symbol)| -> Symbol {
            let correlation = correlate(&trial, term.basis);
            std::array::from_fn(|carrier| correlation[carrier] + direction[carrier] / term.variance)
        };
        let applied: Vec<_> = terms
            .iter()
            .zip(&direction)
            .map(apply_normal_matrix)
            .collect();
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modem::format::layout::Layout;
    use crate::modem::ofdm::transform::delay_response;
    use crate::units::{Station, User};

    #[test]
    fn a_still_echo_and_a_growing_one_are_told_apart_although_some_pilots_are_jammed() {
        let (still, growing) = (delay_response(3.0), delay_response(11.0));
        let ramp: Vec<_> = (0..100)
            .map(|symbol| Complex32::from(symbol as f32 / 50.0 - 1.0))
            .collect();
        let mut estimates = Vec::new();
        for (symbol, ramp) in ramp.iter().enumerate() {
            for carrier in Layout::CURRENT.pilots(Station::User(User::A), symbol) {
                let jam = if (20..35).contains(&symbol) {
                    100.0
                } else {
                    0.0
                };
                let gain = still[carrier] + growing[carrier] * ramp + jam;
                estimates.push(LsEstimate {
                    symbol: symbol as u16,
                    carrier: carrier as u8,
                    gain,
                    weight: 1.0 / (1e-4 + jam * jam),
                });
            }
        }
        let terms = [&[Complex32::ONE; 100], &ramp[..]].map(|basis| BasisTerm {
            basis,
            variance: 100.0,
        });
        for (found, truth) in solve(&estimates, &terms).iter().zip([still, growing]) {
            assert!(
                found
                    .iter()
                    .zip(truth)
                    .all(|(found, truth)| (found - truth).norm() < 0.02)
            );
        }
    }
}
