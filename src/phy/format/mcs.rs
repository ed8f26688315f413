//! An MCS (modulation and coding scheme) is one way of coding a payload. A fixed rate has one, and
//! `--rate auto` a table of them.

use std::ops::Range;
use std::sync::Arc;

use crate::modem::Version;
use crate::scheme::Scheme;
use crate::units::{Snr, Station, User};
use crate::wire::{Coding, McsNumbering, RateMode};

/// One way of coding a payload.
#[derive(Clone)]
pub(crate) struct Mcs {
    pub(crate) scheme: Arc<dyn Scheme>,
    /// For people, as in "16qam 3/4".
    pub(crate) name: String,
    /// Symbols that are left off the end of each frame.
    pub(super) cut: usize,
    /// The Es/N0 at which half of one sender's frames decode.
    pub(crate) alone: Snr,
    /// That of each user, when both use this MCS and are decoded jointly, if that is any use.
    pub(crate) together: Option<Snr>,
    /// Likewise, when they arrive in phase.
    pub(crate) aligned: Option<Snr>,
}

impl Mcs {
    pub(crate) fn whole(scheme: Arc<dyn Scheme>, name: String) -> Self {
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
    pub(crate) fn symbols(&self, from: Station) -> usize {
        self.scheme.symbols(from) - self.cut
    }

    /// Bits in a label of the relay's.
    pub(crate) fn label_bits(&self) -> u32 {
        self.scheme
            .constellation(Station::Relay)
            .points()
            .len()
            .ilog2()
    }

    /// Information bits in one of a station's symbols.
    pub(crate) fn efficiency_of(&self, from: Station) -> f64 {
        self.scheme.message_bits(from) as f64 / self.symbols(from) as f64
    }

    /// The same, as the mean of the two users.
    pub(crate) fn efficiency(&self) -> f64 {
        User::BOTH
            .map(|user| self.efficiency_of(Station::User(user)))
            .iter()
            .sum::<f64>()
            / 2.0
    }
}

/// The schemes that a link's bursts choose from: the most robust first, and any modular ones last. One scheme converts into
/// this, and [`Link::modes`](crate::link::Link::modes) gives a link's.
#[derive(Clone)]
#[doc(alias = "MCS")]
pub struct Modes {
    entries: Arc<[Mcs]>,
    /// How many of them serve any sender. The rest are for users who are aligned.
    general: usize,
    /// Which of them version 1 of the air interface meant by each number.
    of_v1: Arc<[u8]>,
    rate_mode: RateMode,
}

impl From<Arc<dyn Scheme>> for Modes {
    fn from(scheme: Arc<dyn Scheme>) -> Self {
        Self::of(vec![Mcs::whole(scheme, String::new())])
    }
}

impl Modes {
    /// The first `general` entries serve any sender. `of_v1` lists those that version 1 had.
    pub(crate) fn new(entries: Vec<Mcs>, general: usize, of_v1: Vec<u8>) -> Self {
        let rate_mode = match entries.get(1) {
            None => RateMode::Fixed,
            Some(second) if second.cut > 0 => RateMode::Harq,
            Some(_) => RateMode::Adaptive,
        };
        Self {
            entries: entries.into(),
            general,
            of_v1: of_v1.into(),
            rate_mode,
        }
    }

    /// All serve any sender, and have the same numbers in every version.
    pub(crate) fn of(entries: Vec<Mcs>) -> Self {
        let count = entries.len();
        Self::new(entries, count, (0..count as u8).collect())
    }

    pub(crate) fn all(&self) -> &[Mcs] {
        &self.entries
    }

    /// Those that need no alignment. They come first.
    pub(crate) fn general(&self) -> &[Mcs] {
        &self.entries[..self.general]
    }

    pub(crate) fn get(&self, mcs: u8) -> Option<&Mcs> {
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

    pub(crate) fn rate_mode(&self) -> RateMode {
        self.rate_mode
    }

    /// What a header of some version means by its coding field.
    pub(crate) fn coding(&self, version: Version, field: u8) -> Coding {
        let numbering = McsNumbering {
            rate_mode: self.rate_mode,
            of_v1: &self.of_v1,
        };
        Coding::from_field(version, field, numbering)
    }

    /// Symbols by which each MCS's frame extends the next one's; zero unless the MCSs nest.
    pub(crate) fn increment(&self) -> usize {
        self.get(1).map_or(0, |second| second.cut)
    }

    /// The symbols that extend a frame from the MCS above `to`.
    pub(super) fn increment_to(&self, to: u8, from: Station) -> Option<Range<usize>> {
        let end = self.get(to)?.symbols(from);
        Some(end.checked_sub(self.increment())?..end)
    }
}
