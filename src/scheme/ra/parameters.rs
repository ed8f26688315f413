//! What a repeat-accumulate scheme is built from.

use serde::{Deserialize, Serialize};

use crate::code::Puncture;
use crate::decode::Effort;
use crate::modem::Modulation;
use crate::scheme::RelayStrategy;
use crate::units::PerUser;

/// Who leaves symbols out of a repeat-accumulate frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PunctureAt {
    /// The relay does without some symbols, so both users skip those
    Relay,
    /// Each user skips symbols of its own choice
    Both,
    /// A skips twice as many, and B none
    A,
    /// B skips twice as many, and A none
    B,
}

/// Where a repeat-accumulate frame's interleaver and puncturing pattern come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Interleaver {
    /// The spread interleaver that is used on the air
    Fixed,
    /// A random one for each frame, which gives the mean over all codes
    Fresh,
    /// One random one for all frames, which --code-seed picks
    Seeded,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct RaParameters {
    pub(crate) modulation: Modulation,
    /// Message bits in one codeword.
    pub(crate) plane_bits: usize,
    /// Copies of each message bit.
    pub(crate) repeat: usize,
    /// Symbols that a user sends, as a mean over the two.
    pub(crate) sent: usize,
    /// With incremental redundancy: the symbols of a frame at the highest rate.
    pub(crate) shortest_frame: Option<usize>,
    pub(crate) puncture: Puncture,
    pub(crate) puncture_at: PunctureAt,
    /// A's share of the symbols that the two users skip.
    pub(crate) share_of_a: f64,
    pub(crate) interleaver: Interleaver,
    /// Picks the code, if the interleaver is [`Interleaver::Seeded`].
    pub(crate) code_seed: Option<u64>,
    pub(crate) decoder: RelayStrategy,
    /// Whether the joint decoder has three states on every channel: the sum of the users' bits.
    pub(crate) arithmetic_sum: bool,
    pub(crate) effort: Effort,
    pub(crate) adapters: bool,
}

impl RaParameters {
    /// How many of the mother code's symbols each user skips.
    pub(crate) fn skipped(&self) -> PerUser<usize> {
        let both = 2 * (self.repeat * self.plane_bits).saturating_sub(self.sent);
        let a = (self.share_of_a * both as f64).round() as usize;
        PerUser { a, b: both - a }
    }
}
