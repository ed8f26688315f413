//! Decodes a collision of two QPSK users with the same code, when the XOR of their messages is known.
//!
//! The code is linear, so that XOR gives the XOR `c` of the two labels on each cell. A's label `l`
//! is then all that is unknown:
//!
//! ```text
//! y = h_A x(l) + h_B x(l ⊕ c) + n
//! ```
//!
//! So both users' power serves to decode A's message, and B's follows from the XOR.

use num_complex::Complex32;

use super::sic::{self, SicSnrs};
use crate::modem::{Gains, Observation};
use crate::scheme::Scheme;
use crate::units::{Station, User};

/// The cosines of four phase differences that stand for a uniform one.
const COSINES: [f32; 4] = [0.924, 0.383, -0.383, -0.924];

/// The observation of A, as if it had sent alone.
pub(in crate::phy) fn isolate(
    collision: &Observation,
    scheme: &dyn Scheme,
    xor: &[u8],
) -> Observation {
    let [a, b] = User::BOTH.map(Station::User);
    // The adapters are part of `c`: encoding zeros gives A's, and encoding the XOR adds B's.
    let (mut adapter, mut labels) = (Vec::new(), Vec::new());
    scheme.encode(a, &vec![0; xor.len()], &mut adapter);
    scheme.encode(b, xor, &mut labels);
    let points = scheme.constellation(a).points();
    let llrs = adapter
        .iter()
        .zip(&labels)
        .enumerate()
        .map(|(cell, (adapter, label))| {
            let c = usize::from(adapter ^ label);
            let log_likelihood = |l: usize| {
                let distance = |port: &Observation| match &port.gains {
                    Gains::Pair(gains) => (port.received[cell]
                        - gains.a[cell] * points[l]
                        - gains.b[cell] * points[l ^ c])
                        .norm_sqr(),
                    Gains::Single(..) => 0.0,
                };
                -collision.ports().map(distance).sum::<f32>() / collision.noise_variance
            };
            let [l0, l1, l2, l3] = [0, 1, 2, 3].map(log_likelihood);
            Complex32::new(
                log_sum(l0, l2) - log_sum(l1, l3),
                log_sum(l0, l1) - log_sum(l2, l3),
            )
        });
    sic::with_qpsk_llrs(User::A, llrs)
}

/// `ln(eᵃ + eᵇ)`, the Jacobian logarithm.
fn log_sum(a: f32, b: f32) -> f32 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

/// Eight equally likely SINRs of one of A's bits, on a cell with these SNRs and any phases.
///
/// A bit meets the gain `h_A + h_B` or `h_A − h_B`, so its SNR is `s = γ_A + γ_B ± 2ρ √(γ_A γ_B)
/// cos θ`. On half of the cells the label's two bits meet different gains, which are not
/// orthogonal. An MMSE receiver then has `s − (2ρ √(γ_A γ_B) sin θ)² / (1 + s')`, where `s'` is the
/// other bit's SNR.
pub(crate) fn sinrs(cell: SicSnrs) -> impl Iterator<Item = f32> {
    let (sum, cross) = (
        cell.own + cell.other,
        2.0 * (cell.own * cell.other * cell.correlation).sqrt(),
    );
    COSINES.into_iter().flat_map(move |cosine| {
        let (own, other) = (sum + cross * cosine, sum - cross * cosine);
        [
            own,
            own - cross * cross * (1.0 - cosine * cosine) / (1.0 + other),
        ]
    })
}
