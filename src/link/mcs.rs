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
    /// For people, as in "16qam 3/4".
    pub(super) name: String,
    /// Symbols that are left off the end of each frame.
    pub(super) cut: usize,
    /// The Es/N0 at which half of one sender's frames decode.
    pub(super) alone: Snr,
    /// That of each user, when both use this MCS and are decoded jointly, if that is any use.
    pub(super) together: Option<Snr>,
    /// Likewise, when they arrive in phase.
    pub(super) aligned: Option<Snr>,
}

impl Mcs {
    pub(super) fn whole(scheme: Arc<dyn Scheme>, name: String) -> Self {
        Self {
            scheme,
            name,
            cut: 0,
            alone: Snr::default(),
            together: None,
            aligned: None,
        }
    }

    /// Symbols that are sent of each frame.
    pub(super) fn symbols(&self, from: Station) -> usize {
        self.scheme.symbols(from) - self.cut
    }

    /// Bits in a label of the relay's.
    pub(super) fn label_bits(&self) -> u32 {
        self.scheme
            .constellation(Station::Relay)
            .points()
            .len()
            .ilog2()
    }

    /// Information bits in one of a station's symbols.
    pub(super) fn efficiency_of(&self, from: Station) -> f64 {
        self.scheme.message_bits(from) as f64 / self.symbols(from) as f64
    }

    /// The same, as the mean of the two users.
    pub(super) fn efficiency(&self) -> f64 {
        User::BOTH
            .map(|user| self.efficiency_of(Station::User(user)))
            .iter()
            .sum::<f64>()
            / 2.0
    }
}

/// How a burst's payload is coded. It travels in the header's [`coding`](crate::modem::Header::coding).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Coding {
    /// The MCS of its new frames.
    pub(super) mcs: u8,
    /// With nested MCSs: HARQ increments of earlier frames, which come before those.
    pub(super) increments: u8,
    /// With a table: if not zero, every other frame has this MCS instead. The users take turns.
    pub(super) robust: u8,
}

impl Coding {
    pub(super) const MAX_INCREMENTS: u8 = 7;
    pub(super) const MAX_ROBUST: u8 = 5;

    /// The field is `mcs + RADIX * robust`.
    const RADIX: u8 = 21;

    /// The most entries of a table that may take turns with a robust one.
    pub(super) const MIXABLE: usize = 19;

    /// The fields which that leaves free. They stand for the entries from [`Self::RADIX`] on.
    const SPARE: [u8; 12] = [40, 41, 61, 62, 82, 83, 103, 104, 124, 125, 126, 127];

    pub(super) const MOST_ENTRIES: usize = Self::RADIX as usize + Self::SPARE.len();

    pub(super) fn of(mcs: u8) -> Self {
        Self {
            mcs,
            ..Self::default()
        }
    }

    pub(super) fn from_field(field: u8, nested: bool) -> Self {
        let spare = (Self::RADIX..)
            .zip(Self::SPARE)
            .find(|&(_, spare)| spare == field);
        match (nested, spare) {
            (true, _) => Self {
                increments: field >> 4,
                ..Self::of(field & 0xf)
            },
            (false, Some((mcs, _))) => Self::of(mcs),
            (false, None) => Self {
                robust: field / Self::RADIX,
                ..Self::of(field % Self::RADIX)
            },
        }
    }

    pub(super) fn field(self) -> u8 {
        match self.mcs.checked_sub(Self::RADIX) {
            Some(spare) => Self::SPARE[usize::from(spare)],
            None => self.mcs + (self.increments << 4) + self.robust * Self::RADIX,
        }
    }

    /// The MCS of a user's packet in a slot.
    pub(super) fn in_slot(self, user: User, slot: usize) -> u8 {
        if self.robust > 0 && slot % 2 == user as usize {
            self.robust
        } else {
            self.mcs
        }
    }
}

/// The schemes that a link's bursts choose from: the most robust first, and any modular ones last. One scheme converts into
/// this, and [`Link::modes`](super::Link::modes) gives a link's.
#[derive(Clone)]
#[doc(alias = "MCS")]
pub struct Modes {
    pub(super) entries: Arc<[Mcs]>,
    /// How many of them serve any sender. The rest are for users who are aligned.
    pub(super) general: usize,
    /// Which of them version 1 of the air interface meant by each number.
    pub(super) released: Arc<[u8]>,
}

impl From<Arc<dyn Scheme>> for Modes {
    fn from(scheme: Arc<dyn Scheme>) -> Self {
        Self::of(vec![Mcs::whole(scheme, String::new())])
    }
}

impl Modes {
    /// With the same numbers in every version.
    pub(super) fn of(entries: Vec<Mcs>) -> Self {
        Self {
            general: entries.len(),
            released: (0..entries.len() as u8).collect(),
            entries: entries.into(),
        }
    }

    pub(super) fn all(&self) -> &[Mcs] {
        &self.entries
    }

    /// Those that need no alignment. They come first.
    pub(super) fn general(&self) -> &[Mcs] {
        &self.entries[..self.general]
    }

    pub(super) fn get(&self, mcs: u8) -> Option<&Mcs> {
        self.entries.get(usize::from(mcs))
    }

    /// The first MCS's scheme, which is the only one at a fixed rate.
    pub(crate) fn most_robust(&self) -> &Arc<dyn Scheme> {
        &self.entries[0].scheme
    }

    /// Each MCS's scheme.
    pub fn schemes(&self) -> impl Iterator<Item = &Arc<dyn Scheme>> {
        self.entries.iter().map(|mcs| &mcs.scheme)
    }

    /// Whether each is a beginning of the one before, so that HARQ can extend a frame.
    pub(super) fn are_nested(&self) -> bool {
        self.increment() > 0
    }

    /// Whether there are several, and each stands alone. Their frames are then of one length.
    pub(super) fn is_table(&self) -> bool {
        self.entries.len() > 1 && !self.are_nested()
    }

    /// What a header of some version means by its coding field.
    pub(super) fn coding(&self, version: u8, field: u8) -> Coding {
        let coding = Coding::from_field(field, self.are_nested());
        match version {
            1 => Coding {
                mcs: self
                    .released
                    .get(usize::from(coding.mcs))
                    .copied()
                    .unwrap_or(u8::MAX),
                ..coding
            },
            _ => coding,
        }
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
