//! An MCS (modulation and coding scheme) is one way of coding a payload. A fixed rate has one, and
//! `--rate auto` a table of them.

use std::ops::Range;
use std::sync::Arc;

use crate::scheme::Scheme;
use crate::units::{Snr, Station, User};

/// One way of coding a payload.
#[derive(Clone)]
pub(super) struct Mcs {
    pub(super) scheme: Arc<dyn Scheme>,
    /// Symbols that are left off the end of each frame.
    pub(super) cut: usize,
    /// The Es/N0 that one sender needs.
    pub(super) alone: Snr,
    /// The Es/N0 that each user of a collision needs.
    pub(super) together: Snr,
    /// The Es/N0 by which a lone sender's subcarrier has about 1 - 1/e of the information that it
    /// can hold.
    pub(super) knee: Snr,
}

impl Mcs {
    pub(super) fn whole(scheme: Arc<dyn Scheme>) -> Self {
        Self {
            scheme,
            cut: 0,
            alone: Snr::default(),
            together: Snr::default(),
            knee: Snr::default(),
        }
    }

    /// Symbols that are sent of each frame.
    pub(super) fn symbols(&self, from: Station) -> usize {
        self.scheme.symbols(from) - self.cut
    }

    /// Information bits in a symbol, as the mean of the two users.
    pub(super) fn efficiency(&self) -> f64 {
        let of = |user| {
            self.scheme.message_bits(Station::User(user)) as f64
                / self.symbols(Station::User(user)) as f64
        };
        (of(User::A) + of(User::B)) / 2.0
    }
}

/// How a burst's payload is coded. It travels in the header's [`coding`](crate::modem::Header::coding).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Coding {
    /// The MCS of its new frames.
    pub(crate) mcs: u8,
    /// HARQ increments of earlier frames, which come before those.
    pub(super) increments: u8,
}

impl Coding {
    pub(super) const MAX_INCREMENTS: u8 = 7;
}

impl From<u8> for Coding {
    fn from(field: u8) -> Self {
        Self {
            mcs: field & 0xf,
            increments: field >> 4,
        }
    }
}

impl From<Coding> for u8 {
    fn from(coding: Coding) -> Self {
        coding.mcs | coding.increments << 4
    }
}

/// The schemes that a link's bursts choose from, the most robust first. One scheme converts into
/// this, and [`Link::modes`](super::Link::MCSs) gives a link's.
#[derive(Clone)]
#[doc(alias = "MCS")]
pub struct Modes(pub(super) Arc<[Mcs]>);

impl From<Arc<dyn Scheme>> for Modes {
    fn from(scheme: Arc<dyn Scheme>) -> Self {
        Self(Arc::new([Mcs::whole(scheme)]))
    }
}

impl Modes {
    pub(super) fn all(&self) -> &[Mcs] {
        &self.0
    }

    pub(super) fn get(&self, mcs: u8) -> Option<&Mcs> {
        self.0.get(usize::from(mcs))
    }

    /// The first MCS's scheme, which is the only one at a fixed rate.
    pub(crate) fn most_robust(&self) -> &Arc<dyn Scheme> {
        &self.0[0].scheme
    }

    /// Each MCS's scheme.
    pub fn schemes(&self) -> impl Iterator<Item = &Arc<dyn Scheme>> {
        self.0.iter().map(|mcs| &mcs.scheme)
    }

    /// Symbols by which each MCS's frame extends the next one's; zero unless the MCSs nest.
    pub(super) fn increment(&self) -> usize {
        self.get(1).map_or(0, |second| second.cut)
    }

    /// The symbols that extend a frame from the MCS above `to`.
    pub(super) fn increment_to(&self, to: u8, from: Station) -> Option<Range<usize>> {
        let end = self.get(to)?.symbols(from);
        Some(end.checked_sub(self.increment())?..end)
    }
}
