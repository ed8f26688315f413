//! Splits the 16 lanes into machine registers.
//!
//! A vector of 16 floats takes two of AVX2's sixteen registers, and four of SSE2's. A transform on
//! all 16 lanes at once would spend its time spilling to the stack.

use crate::simd::*;

/// One register of floats.
pub(super) type Register<S> = <S as Simd>::f32s;

/// As many neighbouring lanes as a register holds.
#[derive(Clone, Copy)]
pub(super) struct RegisterLanes<S> {
    simd: S,
    first_lane: usize,
}

impl<S: Simd> RegisterLanes<S> {
    #[inline(always)]
    pub(super) fn each(simd: S, mut work: impl FnMut(Self)) {
        for number in 0..LANES / Register::<S>::LEN {
            let first_lane = number * Register::<S>::LEN;
            work(Self { simd, first_lane });
        }
    }

    #[inline(always)]
    pub(super) fn load(self, stored: &Stored) -> Register<S> {
        let lanes = &stored[self.first_lane..][..Register::<S>::LEN];
        Register::<S>::from_slice(self.simd, lanes)
    }

    #[inline(always)]
    pub(super) fn store(self, register: Register<S>, stored: &mut Stored) {
        register.store_slice(&mut stored[self.first_lane..][..Register::<S>::LEN]);
    }
}
