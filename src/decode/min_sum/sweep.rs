//! The passes over one frame of a quasi-cyclic code.

use super::rule::{Heard, Reply, load_bytes, store_bytes};
use crate::decode::shape::{Block, Shape};
use crate::simd::*;

/// Vectors that go through a row together. AVX2 has registers for what their checks have heard.
const TOGETHER: usize = 3;

/// One iteration.
pub(super) struct Sweep<'a, const CORRECTED: bool> {
    pub(super) shape: &'a Shape,
    pub(super) beliefs: &'a mut [i8],
    pub(super) messages: &'a mut [i8],
    pub(super) replies: &'a mut [i8],
}

impl<const CORRECTED: bool> Kernel for Sweep<'_, CORRECTED> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        let mut first = 0;
        for row in &self.shape.rows {
            self.update(simd, row, first);
            first += row.len() * self.shape.padded;
        }
    }
}

impl<const CORRECTED: bool> Sweep<'_, CORRECTED> {
    /// All of a row's checks hear their bits before any answers, since that turns the beliefs.
    #[inline(always)]
    fn update<S: Simd>(&mut self, simd: S, row: &[Block], first: usize) {
        let (padded, step) = (self.shape.padded, TOGETHER * S::i8s::LEN);
        let mut lane = 0;
        while lane < padded {
            let messages = first + lane * row.len();
            match (padded - lane) / S::i8s::LEN {
                1 => self.hear::<S, 1>(simd, row, lane, messages),
                2 => self.hear::<S, 2>(simd, row, lane, messages),
                _ => self.hear::<S, TOGETHER>(simd, row, lane, messages),
            }
            lane += step;
        }
        lane = 0;
        while lane < padded {
            let messages = first + lane * row.len();
            match (padded - lane) / S::i8s::LEN {
                1 => self.answer::<S, 1>(simd, row, lane, messages),
                2 => self.answer::<S, 2>(simd, row, lane, messages),
                _ => self.answer::<S, TOGETHER>(simd, row, lane, messages),
            }
            lane += step;
        }
    }

    /// What each bit says is left in the place of the message that it has had.
    #[inline(always)]
    fn hear<S: Simd, const N: usize>(&mut self, simd: S, row: &[Block], lane: usize, first: usize) {
        let (width, mut heard) = (S::i8s::LEN, [Heard::<S, CORRECTED>::nothing(simd); N]);
        for (block, messages) in
            (row.iter()).zip(self.messages[first..].chunks_exact_mut(N * width))
        {
            let beliefs = &self.beliefs[lane + block.read as usize..][..N * width];
            for (vector, heard) in heard.iter_mut().enumerate() {
                let start = vector * width;
                let value = load_bytes(simd, beliefs, start)
                    .saturating_sub(load_bytes(simd, messages, start));
                heard.hear(value);
                store_bytes::<S>(value, messages, start);
            }
        }
        let size = Reply::<S>::VECTORS * width;
        let replies = &mut self.replies[Reply::<S>::VECTORS * lane..][..N * size];
        for (vector, heard) in heard.into_iter().enumerate() {
            heard.reply(row.len()).store(&mut replies[vector * size..]);
        }
    }

    #[inline(always)]
    fn answer<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        row: &[Block],
        lane: usize,
        first: usize,
    ) {
        let (width, size) = (S::i8s::LEN, Reply::<S>::VECTORS * S::i8s::LEN);
        let stored = &self.replies[Reply::<S>::VECTORS * lane..][..N * size];
        let mut replies = [Reply::load(simd, stored); N];
        for (vector, reply) in replies.iter_mut().enumerate() {
            *reply = Reply::load(simd, &stored[vector * size..]);
        }
        let again = self.shape.size;
        for (block, messages) in
            (row.iter()).zip(self.messages[first..].chunks_exact_mut(N * width))
        {
            let mut beliefs = [S::i8s::splat(simd, 0); N];
            for (vector, reply) in replies.iter().enumerate() {
                let message;
                (beliefs[vector], message) =
                    reply.answer(load_bytes(simd, messages, vector * width));
                store_bytes::<S>(message, messages, vector * width);
            }
            for copy in [0, again] {
                let place = &mut self.beliefs[lane + copy + block.written as usize..][..N * width];
                for (vector, &belief) in beliefs.iter().enumerate() {
                    store_bytes::<S>(belief, place, vector * width);
                }
            }
        }
    }
}

/// Counts the checks that fail, or if none does, the bits at even odds.
pub(super) struct Faults<'a> {
    pub(super) shape: &'a Shape,
    pub(super) beliefs: &'a [i8],
    pub(super) enough: u32,
}

impl Kernel for Faults<'_> {
    type Output = u32;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> u32 {
        let (size, width, mut faults) = (self.shape.size, S::i8s::LEN, 0);
        let own = |lane: usize| self.shape.own_lanes(lane, width);
        for row in &self.shape.rows {
            for lane in (0..size).step_by(width) {
                let mut parity = S::i8s::splat(simd, 0);
                for block in row {
                    parity ^= load_bytes(simd, self.beliefs, lane + block.resting as usize);
                }
                faults += (parity.simd_lt(0).to_bitmask() & own(lane)).count_ones();
            }
            if faults >= self.enough {
                break;
            }
        }
        if faults > 0 {
            return faults;
        }
        for column in self.beliefs.chunks_exact(self.shape.stride) {
            for lane in (0..size).step_by(width) {
                faults += (load_bytes(simd, column, lane).simd_eq(0).to_bitmask() & own(lane))
                    .count_ones();
            }
        }
        faults
    }
}
