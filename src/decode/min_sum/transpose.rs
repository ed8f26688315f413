//! Moves new frames into their lanes, by transposing tiles of 16 by 16 bytes.

use fearless_simd::{i8x16, mask8x16};

use crate::simd::*;

/// The side of a tile.
pub(super) const TILE: usize = 16;

/// Copies the rows of the `fresh` lanes into those lanes of each column's vector.
pub(super) struct Transpose<'a> {
    /// One for each lane, in whole tiles.
    pub(super) rows: &'a [i8],
    pub(super) columns: &'a mut [i8],
    pub(super) fresh: u64,
}

impl Kernel for Transpose<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let (width, length) = (S::i8s::LEN, self.rows.len() / S::i8s::LEN);
        for first in (0..width).step_by(TILE) {
            let fresh = (self.fresh >> first) as u16;
            if fresh == 0 {
                continue;
            }
            // The other lanes read a fresh row too, which is in the cache.
            let mut rows = [&[][..]; TILE];
            for (lane, row) in rows.iter_mut().enumerate() {
                let source = if fresh >> lane & 1 == 1 {
                    lane
                } else {
                    fresh.ilog2() as usize
                };
                *row = &self.rows[(first + source) * length..][..length]
                    .as_chunks::<TILE>()
                    .0[..length / TILE];
            }
            let fresh = mask8x16::from_bitmask(simd, fresh.into());
            for (index, columns) in
                (0..length / TILE).zip(self.columns.chunks_exact_mut(TILE * width))
            {
                let mut tile = [i8x16::splat(simd, 0); TILE];
                for (vector, row) in tile.iter_mut().zip(rows) {
                    *vector = i8x16::load_array_ref(simd, &row[index]);
                }
                let tile = shuffled(shuffled(shuffled(shuffled(tile))));
                for (vector, column) in tile.iter().zip(columns.chunks_exact_mut(width)) {
                    let lanes = &mut column[first..first + TILE];
                    fresh
                        .select(*vector, i8x16::from_slice(simd, lanes))
                        .store_slice(lanes);
                }
            }
        }
    }
}

/// A perfect shuffle of the rows. Four of them transpose a tile.
#[inline(always)]
fn shuffled<S: Simd>(before: [i8x16<S>; TILE]) -> [i8x16<S>; TILE] {
    let mut tile = before;
    for pair in 0..TILE / 2 {
        (tile[2 * pair], tile[2 * pair + 1]) = before[pair].interleave(before[TILE / 2 + pair]);
    }
    tile
}
