//! Layered LDPC decoders over Z2, Z4 and Z8, with a circulant's 16 checks across the lanes.
//!
//! A check is `sum_j h_j x_j = 0 (mod q)`. A *digit* is a code symbol `x_j`, and its *term* is
//! `h_j x_j`. Messages are indexed by the term's value, so that the check itself only adds.
//!
//! Likelihoods go into [`ModularSumProduct`] (floating point, with `dft`) or [`ModularMinSum`]
//! (8 bits), and hard decisions and posteriors come out. Both store them as `layout` says.

mod dft;
mod layout;
mod min_sum;
mod sum_product;
mod sum_product_iteration;
#[cfg(test)]
mod tests;

pub(crate) use min_sum::ModularMinSum;
pub(crate) use sum_product::ModularSumProduct;
