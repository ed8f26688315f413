//! An 8-bit log-MAP demapper for a collision of two square QAMs, which feeds the 8-bit decoders.
//!
//! A *cost* is a negative log-likelihood, in *steps* of 1/6 nat. Once a point of B's is subtracted,
//! A's two axes are independent PAM signals. So `costs` needs a squared distance only for each of
//! B's points with each of A's levels, and not for each pair of points. `marginals` then sums
//! hypotheses by the Jacobian logarithm, which is max-log with a linear correction (linear
//! log-MAP):
//!
//! ```text
//! -ln(e^-a + e^-b) ≈ min(a, b) - max(0, 16 - |a - b|) / 4        (in steps)
//! ```
//!
//! LLRs come out within about 0.3 of the exact ones, and saturate at 21. `demapper` runs the two
//! kernels on a `pair`, in which B may be silent. `states` gives the joint decoder its costs.

mod costs;
mod demapper;
mod marginals;
mod pair;
mod states;

pub(crate) use demapper::{FixedPointDemapper, PairCosts};
