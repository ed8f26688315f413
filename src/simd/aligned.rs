//! Working memory for vector kernels.

use std::alloc::{Layout, handle_alloc_error};
use std::ops::{Deref, DerefMut, Range};

use memmap2::MmapMut;

use super::{LANES, Stored};

/// Vectors that each fill one cache line.
///
/// A decoder visits megabytes in no order, so a large buffer asks for huge pages: with small ones,
/// it would spend much of its time translating addresses.
pub(crate) struct Aligned {
    pages: MmapMut,
    bytes: Range<usize>,
}

impl Aligned {
    const HUGE_PAGE: usize = 2 << 20;
    /// Unused bytes on either side. The hardware prefetcher runs past the end of a buffer, and
    /// would take cache lines from another thread whose buffer lay there.
    const GAP: usize = 32 << 10;

    pub(crate) fn new(vectors: usize, value: f32) -> Self {
        let size = vectors * size_of::<Stored>();
        let large = size >= Self::HUGE_PAGE / 8;
        let alignment = if large {
            Self::HUGE_PAGE
        } else {
            size_of::<Stored>()
        };
        let pages = MmapMut::map_anon(size.next_multiple_of(alignment) + alignment + 2 * Self::GAP)
            .unwrap_or_else(|_| handle_alloc_error(Layout::array::<u8>(size).expect("a size")));
        if large {
            crate::platform::advise_huge_pages(&pages);
        }
        let start = Self::GAP + (pages.as_ptr().addr() + Self::GAP).wrapping_neg() % alignment;
        let mut buffer = Self {
            pages,
            bytes: start..start + size,
        };
        buffer.fill([value; LANES]);
        buffer
    }
}

impl Deref for Aligned {
    type Target = [Stored];

    #[inline(always)]
    fn deref(&self) -> &[Stored] {
        bytemuck::cast_slice(&self.pages[self.bytes.clone()])
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Stored] {
        bytemuck::cast_slice_mut(&mut self.pages[self.bytes.clone()])
    }
}

/// An [`Aligned`] buffer of bytes, which start at zero.
pub(crate) struct AlignedBytes {
    vectors: Aligned,
    bytes: usize,
}

impl AlignedBytes {
    pub(crate) fn new(bytes: usize) -> Self {
        let vectors = Aligned::new(bytes.div_ceil(size_of::<Stored>()), 0.0);
        Self { vectors, bytes }
    }
}

impl Deref for AlignedBytes {
    type Target = [i8];

    #[inline(always)]
    fn deref(&self) -> &[i8] {
        &bytemuck::cast_slice(&self.vectors)[..self.bytes]
    }
}

impl DerefMut for AlignedBytes {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [i8] {
        &mut bytemuck::cast_slice_mut(&mut self.vectors)[..self.bytes]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buffers_are_pages_apart() {
        let buffers = [1, 255, 255, 255, 5000, 32768].map(|vectors| Aligned::new(vectors, 0.0));
        let mut spans = buffers.each_ref().map(|buffer| buffer.as_ptr_range());
        spans.sort_by_key(|span| span.start);
        for pair in spans.windows(2) {
            assert!(
                pair[1].start.addr() - pair[0].end.addr() >= 4 * 4096,
                "{pair:?}"
            );
        }
    }

    #[test]
    fn aligned_buffers_start_on_a_cache_line() {
        for vectors in 1..20 {
            let buffer = Aligned::new(vectors, 0.0);
            assert_eq!((buffer.as_ptr().addr() % 64, buffer.len()), (0, vectors));
        }
    }
}
