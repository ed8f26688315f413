//! How a header names the MCSs (modulation and coding schemes) of its payload.

use crate::units::User;

/// How a link sets its rate. The MCS set, the header's fields and the relay's policy follow from
/// it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RateMode {
    /// One MCS.
    Fixed,
    /// Adaptive modulation and coding, from a table of MCSs whose frames are all of one length.
    /// It adds HARQ where that carries more.
    Adaptive,
    /// The repeat-accumulate scheme's HARQ, by rate-compatible puncturing. Each MCS's frame is a
    /// prefix of the next lower one's, so more symbols can extend a frame that has failed.
    Punctured,
}

impl RateMode {
    /// Whether two users who collide may send in different MCSs.
    pub(crate) fn mixes_mcss(self) -> bool {
        self == Self::Adaptive
    }

    /// Whether a frame that has failed can be extended by the symbols that were punctured.
    pub(crate) fn has_increments(self) -> bool {
        self == Self::Punctured
    }
}

/// What a codec must know of a link's MCSs to read a header's coding field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct McsNumbering<'a> {
    pub(crate) rate_mode: RateMode,
    /// The MCS that version 1 of the air interface meant by each of its numbers.
    pub(crate) of_v1: &'a [u8],
}

/// How a burst's payload is coded. It travels in the header's
/// [`coding`](crate::modem::Header::coding).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Coding {
    /// The MCS of its new frames.
    pub(crate) mcs: u8,
    /// With a punctured code: the number of increments of earlier frames, which are sent before the new frames.
    pub(crate) increments: u8,
    /// With adaptive rates: if not zero, the MCS of A's even slots and of B's odd ones. The users
    /// so take turns at being decoded first by successive interference cancellation (SIC).
    pub(crate) robust: u8,
}

impl Coding {
    pub(crate) const MAX_INCREMENTS: u8 = 7;

    /// The most MCSs that a header can name.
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

/// Where a downlink's payload changes to a second MCS, for the user that can receive faster.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Split {
    /// The number of frames in the first MCS, or zero if there is no second.
    pub(crate) after: u8,
    pub(crate) mcs: u8,
}

impl Split {
    /// The largest `after` that a header can hold.
    pub(crate) const LATEST: u8 = 63;
}

/// What a header's content says of its payload's frames, beyond the coding field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FrameFields {
    /// In a downlink.
    pub(crate) split: Split,
    /// In a downlink of HARQ: where its increments start, and their MCS.
    pub(crate) increments: Option<Split>,
    /// In an uplink: [`Coding::robust`], unless the coding field holds it.
    pub(crate) robust: u8,
    /// Whether an uplink belongs to a round of HARQ.
    pub(crate) is_harq: bool,
}
