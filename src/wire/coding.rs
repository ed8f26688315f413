//! How a header names the MCSs (modulation and coding schemes) of its payload.

use crate::units::User;

/// How a link sets its rate. The MCS set, the header's fields and the relay's policy follow from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RateMode {
    /// One MCS.
    Fixed,
    /// Adaptive modulation and coding, from a table of MCSs whose frames are all of one length.
    Adaptive,
    /// HARQ with incremental redundancy. The MCSs nest: each one's frame is a beginning of that of
    /// the one before, so an increment can extend a frame that has failed.
    Harq,
}

impl RateMode {
    /// Whether two users who collide may send in different MCSs.
    pub(crate) fn mixes_mcss(self) -> bool {
        self == Self::Adaptive
    }

    /// Whether a frame that has failed can be extended by an increment.
    pub(crate) fn has_increments(self) -> bool {
        self == Self::Harq
    }
}

/// What a codec must know of a link's MCSs to read a header's coding field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct McsNumbering<'a> {
    pub(crate) rate_mode: RateMode,
    /// The MCS that version 1 of the air interface meant by each of its numbers.
    pub(crate) of_v1: &'a [u8],
}

/// How a burst's payload is coded. It travels in the header's [`coding`](crate::modem::Header::coding).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Coding {
    /// The MCS of its new frames.
    pub(crate) mcs: u8,
    /// With nested MCSs: HARQ increments of earlier frames, which come before those.
    pub(crate) increments: u8,
    /// With a table: if not zero, every other frame has this MCS instead. The users take turns.
    pub(crate) robust: u8,
}

impl Coding {
    pub(crate) const MAX_INCREMENTS: u8 = 7;
    pub(crate) const MAX_ROBUST: u8 = 5;

    /// The most entries of a table that may take turns with a robust one.
    pub(crate) const MIXABLE: usize = 19;

    /// The most entries of a table that a header can name.
    pub(crate) const MOST_ENTRIES: usize = 33;

    pub(crate) fn of(mcs: u8) -> Self {
        Self {
            mcs,
            ..Self::default()
        }
    }

    /// The MCS of a user's packet in a slot.
    pub(crate) fn in_slot(self, user: User, slot: usize) -> u8 {
        if self.robust > 0 && slot % 2 == user as usize {
            self.robust
        } else {
            self.mcs
        }
    }
}

/// A downlink's second section, for the user who can receive faster.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Split {
    /// Frames before it. With none, there is only one section.
    pub(crate) after: u8,
    pub(crate) mcs: u8,
}

impl Split {
    /// The most frames that can come before it.
    pub(crate) const LATEST: u8 = 63;
}
