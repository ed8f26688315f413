//! The three multiple-access modes.

use crate::wire::Grant;

/// How the users share the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MultipleAccess {
    /// One after the other.
    TimeDivision,
    /// Colliding without precoding.
    Unaligned,
    /// Colliding, and precoded so that they arrive in phase.
    Aligned,
}

impl MultipleAccess {
    pub(crate) fn of(grant: &Grant) -> Self {
        match (grant.collide, grant.is_precoded()) {
            (false, _) => Self::TimeDivision,
            (true, false) => Self::Unaligned,
            (true, true) => Self::Aligned,
        }
    }
}
