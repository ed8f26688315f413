//! Runs a kernel with the check-node rule of its alphabet, on a back end.

use super::check_node::{Binary, CheckNodeRule, Joint};
use crate::simd::*;

/// Work that is compiled once for each rule, and for each back end.
pub(super) trait RuleKernel {
    type Output;

    fn run<S: Simd, R: CheckNodeRule<W>, const W: usize>(self, simd: S) -> Self::Output;
}

struct WithRule<K, R, const W: usize>(K, R);

impl<K: RuleKernel, R: CheckNodeRule<W>, const W: usize> Kernel for WithRule<K, R, W> {
    type Output = K::Output;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> K::Output {
        self.0.run::<S, R, W>(simd)
    }
}

pub(super) fn dispatch<K: RuleKernel>(backend: Backend, bits: usize, kernel: K) -> K::Output {
    match bits {
        1 => backend.run(WithRule::<_, _, 1>(kernel, Binary)),
        2 => backend.run(WithRule::<_, _, 2>(kernel, Joint::<4>)),
        3 => backend.run(WithRule::<_, _, 4>(kernel, Joint::<8>)),
        _ => backend.run(WithRule::<_, _, 8>(kernel, Joint::<16>)),
    }
}
