//! Moves new frames into their lanes, by transposing tiles of 16 vectors.

use fearless_simd::{i8x16, mask8x16};

use crate::simd::*;

/// The rows in a tile.
const TILE: usize = 16;

/// Copies the rows of the `fresh` lanes into those lanes of each column's vector.
pub(super) struct Transpose<'a> {
    /// One for each lane, in whole vectors.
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
                *row = &self.rows[(first + source) * length..][..length];
            }
            let fresh = mask8x16::from_bitmask(simd, fresh.into());
            for start in (0..length).step_by(width) {
                // One check of the bounds then serves all rows, and one all columns.
                assert!(start + width <= length, "rows of whole vectors");
                let columns =
                    &mut self.columns[start * width + first..][..(width - 1) * width + TILE];
                let mut tile = [S::i8s::splat(simd, 0); TILE];
                for (vector, row) in tile.iter_mut().zip(rows) {
                    *vector = load_vector(simd, row, start);
                }
                let tile = shuffled::<S>(shuffled::<S>(shuffled::<S>(shuffled::<S>(tile))));
                for (index, vector) in tile.iter().enumerate() {
                    for part in 0..width / TILE {
                        let at = (index * width / TILE + part) * width;
                        let new: i8x16<S> = load_vector(simd, vector.as_slice(), part * TILE);
                        store_vector(
                            fresh.select(new, load_vector(simd, columns, at)),
                            columns,
                            at,
                        );
                    }
                }
            }
        }
    }
}

/// A perfect shuffle of the rows. After four of them, each 16 bytes of a tile are one of its columns.
#[inline(always)]
fn shuffled<S: Simd>(before: [S::i8s; TILE]) -> [S::i8s; TILE] {
    let mut tile = before;
    for pair in 0..TILE / 2 {
        (tile[2 * pair], tile[2 * pair + 1]) = before[pair].interleave(before[TILE / 2 + pair]);
    }
    tile
}
