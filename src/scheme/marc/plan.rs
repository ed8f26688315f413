//! Which graphs a receiver iterates over. The decoder and the EXIT analysis both follow this.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::code::marc::{Checks, Relaying, Word};
use crate::error::bad_input;
use crate::units::User;

/// How the destination uses the relay's checks on the XOR.
///
/// `scheme::DestinationDecoder` is another name for it.
#[doc(alias = "DestinationDecoder")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DestinationStrategy {
    /// The detector yields the XOR and the stronger source, each with all checks that bear on it
    #[default]
    Xor,
    /// The detector yields both sources, and the relay's checks join their graphs
    Plain,
    /// As plain, but what the relay's checks find is kept from the detector
    Paper,
}

impl DestinationStrategy {
    /// Refuses a choice that the design called `name` leaves no room for.
    pub(crate) fn check(chosen: Option<Self>, relaying: Relaying, name: &str) -> Result<()> {
        match (relaying, chosen) {
            (Relaying::Both { .. }, Some(Self::Xor | Self::Paper)) => Err(bad_input!(
                "--destination chooses how checks on the XOR are used, but the relay of {name} sends none"
            )),
            _ => Ok(()),
        }
    }
}

/// One graph of a receiver.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    pub(crate) checks: Checks,
    /// Which of the detector's words its checks add up. With both, each edge is there twice.
    pub(crate) slots: &'static [usize],
    pub(crate) feeds_detector: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// The two words for which the detector gives LLRs. Any two of A, B and their XOR give the third.
    pub(crate) words: [Word; 2],
    /// In the order of their updates.
    pub(crate) parts: Vec<Part>,
}

impl Plan {
    pub(crate) fn relay(relaying: Relaying) -> Self {
        match relaying {
            Relaying::Both { .. } => Self::unaided(),
            Relaying::Xor { .. } => {
                let mut plan = Self::apart([Word::Xor, Word::A], false);
                plan.parts.truncate(1);
                plan
            }
        }
    }

    /// Both sources by their own codes alone.
    pub(crate) fn unaided() -> Self {
        Self::apart([Word::A, Word::B], false)
    }

    pub(crate) fn destination(
        relaying: Relaying,
        decoder: DestinationStrategy,
        stronger: User,
    ) -> Self {
        match (relaying, decoder) {
            (Relaying::Both { .. }, _) => Self::apart([Word::A, Word::B], true),
            // These two are the Gray labels of the four sums, so they depend least on each other.
            (_, DestinationStrategy::Xor) => Self::apart([Word::Xor, Word::Source(stronger)], true),
            (_, DestinationStrategy::Plain | DestinationStrategy::Paper) => {
                let mut plan = Self::unaided();
                plan.parts.push(Part {
                    checks: Checks {
                        word: Word::Xor,
                        relayed: true,
                    },
                    slots: &[0, 1],
                    feeds_detector: decoder == DestinationStrategy::Plain,
                });
                plan
            }
        }
    }

    /// A graph for each word, joined only by the detector.
    fn apart(words: [Word; 2], relayed: bool) -> Self {
        let part = |(word, slots)| Part {
            checks: Checks { word, relayed },
            slots,
            feeds_detector: true,
        };
        let slots: [&[usize]; 2] = [&[0], &[1]];
        Self {
            words,
            parts: words.into_iter().zip(slots).map(part).collect(),
        }
    }

    /// The pair of A's and B's bits, A's lowest, in which the word in `slot` is `own` and the
    /// other word `other`.
    pub(crate) fn pair(&self, slot: usize, own: usize, other: usize) -> usize {
        let fits = |&pair: &usize| {
            (self.words[slot].bit(pair), self.words[1 - slot].bit(pair)) == (own, other)
        };
        (0..4).find(fits).expect("the two words differ")
    }
}
