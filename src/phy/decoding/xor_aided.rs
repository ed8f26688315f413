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
use crate::modem::Observation;
use crate::modem::demap::{Demapper, Labelling};
use crate::scheme::Scheme;
use crate::simd::take_logarithms;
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
    let labelling = |_| Labelling {
        constellation: scheme.constellation(a),
        flips: &[],
    };
    let (cells, mut pairs) = (labels.len(), Vec::new());
    Demapper::new(collision, cells, labelling).likelihoods(&mut pairs);
    let mut llrs = Vec::with_capacity(cells);
    llrs.extend((0..cells).map(|cell| {
        let c = usize::from(adapter[cell] ^ labels[cell]);
        let likelihood = |l: usize| pairs[(l + 4 * (l ^ c)) * cells + cell];
        let [l0, l1, l2, l3] = [likelihood(0), likelihood(1), likelihood(2), likelihood(3)];
        Complex32::new((l0 + l2) / (l1 + l3), (l0 + l1) / (l2 + l3))
    }));
    take_logarithms(bytemuck::cast_slice_mut(&mut llrs));
    sic::with_qpsk_llrs(User::A, llrs.into_iter())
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
