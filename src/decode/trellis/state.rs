//! The decoder's working memory, which the kernel updates.

use std::sync::Arc;

use crate::code::Trellis;
use crate::simd::{Aligned, Backend};

/// The least likelihood and the least probability of a state, 2^-40, so that the product of
/// three is still a normal float.
pub(crate) const LEAST_WEIGHT: f32 = 9.094_947e-13;

pub(crate) struct TrellisDecoder {
    pub(super) backend: Backend,
    pub(super) trellis: Arc<Trellis>,
    pub(super) users: u32,
    /// Each state's probability before each step, given the steps before it.
    pub(super) forward: Aligned,
    /// Likewise given the steps after it, for the two steps in hand.
    pub(super) backward: Aligned,
}
