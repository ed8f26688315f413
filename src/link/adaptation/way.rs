//! The three ways of sharing the air.

use crate::wire::Grant;

/// How the users share the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Way {
    /// One after the other.
    TimeDivision,
    /// Colliding without precoding.
    Unaligned,
    /// Colliding, and precoded so that they arrive in phase.
    Aligned,
}

impl Way {
    pub(crate) fn of(grant: &Grant) -> Self {
        match (grant.collide, grant.is_precoded()) {
            (false, _) => Self::TimeDivision,
            (true, false) => Self::Unaligned,
            (true, true) => Self::Aligned,
        }
    }
}
