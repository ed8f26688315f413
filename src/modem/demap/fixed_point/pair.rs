//! The input of the fixed-point kernels, and how their costs are laid out in memory.

use crate::modem::demap::kernel::Frame;
use crate::modem::demap::separable::Pam;

/// Symbols that are demapped at once, one in each lane of a vector.
pub(super) const GROUP: usize = 32;

/// The cost of one hypothesis, for each symbol of a group.
pub(super) type Row = [u8; GROUP];

/// A collision of two square QAMs. `frame.a` is demapped axis by axis, and `frame.b` point by
/// point.
pub(super) struct QamPair<'a> {
    pub(super) frame: Frame<'a>,
    /// The PAM levels of A and of B.
    pub(super) pams: [Pam; 2],
}

impl QamPair<'_> {
    /// Bytes from one plane of LLRs to the next.
    pub(super) fn stride(&self) -> usize {
        self.frame.symbols.next_multiple_of(GROUP)
    }

    /// Rows in a group: one for each of B's points with each level on each of A's axes.
    pub(super) fn rows(&self) -> usize {
        self.frame.b.points.len() * (2 << self.pams[0].bits)
    }
}
