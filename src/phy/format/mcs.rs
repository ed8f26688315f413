//! An MCS (modulation and coding scheme) is one way of coding a payload. A fixed rate has one, and
//! `--rate auto` a table of them.

use std::ops::Range;
use std::sync::Arc;

use super::harq_code::HarqCode;
use crate::modem::Version;
use crate::scheme::Scheme;
use crate::units::{Snr, Station, User};
use crate::wire::{Coding, McsNumbering, RateMode};

/// One way of coding a payload.
#[derive(Clone)]
pub(crate) struct Mcs {
    pub(crate) scheme: Arc<dyn Scheme>,
    /// The name that is displayed, as in "16qam 3/4".
    pub(crate) name: String,
    /// Symbols that are punctured from the end of each frame, which HARQ may send later.
    pub(super) cut: usize,
    /// The Es/N0 at which half of one sender's frames decode on an AWGN channel.
    pub(crate) single_user_threshold: Snr,
    /// The same for each of two users who collide in this MCS at random phases, and are decoded
    /// jointly. `None` if the MCS is not used that way.
    pub(crate) joint_threshold: Option<Snr>,
    /// The same for two users who arrive in phase.
    pub(crate) aligned_threshold: Option<Snr>,
    /// Its code with further parity bits, if it can be used for HARQ.
    pub(crate) harq: Option<Arc<HarqCode>>,
}

impl Mcs {
    /// An MCS that sends the scheme's whole frame. Its thresholds are left to the caller.
    pub(crate) fn whole(scheme: Arc<dyn Scheme>, name: String) -> Self {
        Self {
            scheme,
            name,
            cut: 0,
            single_user_threshold: Snr::default(),
            joint_threshold: None,
            aligned_threshold: None,
            harq: None,
        }
    }

    /// Symbols that are sent of each frame.
    pub(crate) fn symbols(&self, from: Station) -> usize {
        self.scheme.symbols(from) - self.cut
    }

    /// Coded bits in each of the relay's symbols: 1 for BPSK, up to 6 for 64-QAM.
    pub(crate) fn label_bits(&self) -> u32 {
        self.scheme
            .constellation(Station::Relay)
            .points()
            .len()
            .ilog2()
    }

    /// Whether a collision in this MCS can be decoded with the help of its packets' XOR.
    pub(crate) fn can_use_xor(&self) -> bool {
        self.label_bits() == 2 && self.harq.is_some()
    }

    /// The spectral efficiency: information bits in one of a station's symbols.
    pub(crate) fn efficiency_of(&self, from: Station) -> f64 {
        self.scheme.message_bits(from) as f64 / self.symbols(from) as f64
    }

    /// The mean of the two users' spectral efficiencies.
    pub(crate) fn efficiency(&self) -> f64 {
        User::BOTH
            .map(|user| self.efficiency_of(Station::User(user)))
            .iter()
            .sum::<f64>()
            / 2.0
    }
}

/// The MCSs that a link's bursts choose from: the most robust first, and any modular ones last.
///
/// A single scheme converts into this, and [`Link::modes`](crate::link::Link::modes) gives a
/// link's.
#[derive(Clone)]
#[doc(alias = "MCS")]
pub struct Modes {
    entries: Arc<[Mcs]>,
    /// How many of them serve any sender. The rest are for users who are aligned.
    general: usize,
    /// For each MCS number in version 1 of the air interface, the index of its entry.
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
            Some(second) if second.cut > 0 => RateMode::Punctured,
            Some(_) => RateMode::Adaptive,
        };
        Self {
            entries: entries.into(),
            general,
            of_v1: of_v1.into(),
            rate_mode,
        }
    }

    /// A set whose entries all serve any sender, and have the same numbers in every version.
    pub(crate) fn of(entries: Vec<Mcs>) -> Self {
        let count = entries.len();
        Self::new(entries, count, (0..count as u8).collect())
    }

    pub(crate) fn all(&self) -> &[Mcs] {
        &self.entries
    }

    /// The entries that need no alignment. They come first.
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

    /// Decodes the coding field of a header of this version.
    pub(crate) fn coding(&self, version: Version, field: u8) -> Coding {
        let numbering = McsNumbering {
            rate_mode: self.rate_mode,
            of_v1: &self.of_v1,
        };
        Coding::from_field(version, field, numbering)
    }

    /// The symbols in one HARQ increment, by which each MCS's frame extends the next one's. Zero
    /// without HARQ.
    pub(crate) fn increment(&self) -> usize {
        self.get(1).map_or(0, |second| second.cut)
    }

    /// The symbols of the increment that extends a frame of MCS `to + 1` to one of MCS `to`.
    pub(super) fn increment_to(&self, to: u8, from: Station) -> Option<Range<usize>> {
        let end = self.get(to)?.symbols(from);
        Some(end.checked_sub(self.increment())?..end)
    }
}
