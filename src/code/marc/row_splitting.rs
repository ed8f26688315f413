//! Row splitting: where the rows of a matrix are cut, and who knows the parity up to each cut.
//!
//! Every further check is the parity of the first part of an existing row. A receiver that knows
//! the parities at two cuts has a check on the bits between them, whose syndrome is the XOR of the
//! two. More checks thus make the graph sparser, and no receiver is left with long checks that
//! carry little information in the early iterations.

use super::{MarcProfile, Relaying};
use crate::units::User;

/// A word that checks can be on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Word {
    Source(User),
    Xor,
}

impl Word {
    pub(crate) const A: Self = Self::Source(User::A);
    pub(crate) const B: Self = Self::Source(User::B);

    /// The source whose matrix is split into this word's checks. If the XOR has checks, both
    /// sources have the same matrix.
    pub(crate) fn side(self) -> User {
        match self {
            Self::Source(user) => user,
            Self::Xor => User::A,
        }
    }

    /// Its bit in the pair whose bit 0 is A's, and bit 1 B's.
    pub(crate) fn bit(self, pair: usize) -> usize {
        match self {
            Self::Source(user) => pair >> user as usize & 1,
            Self::Xor => (pair ^ pair >> 1) & 1,
        }
    }
}

/// What is known of a row's parity from its start up to some place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cut {
    /// It is the whole row's, and zero in every word.
    End,
    /// It is zero in this source's word. The relay forwards the XOR's, which is thus the other's.
    Zero(User),
    /// The relay forwards the XOR's.
    Xor,
    /// The relay forwards that of the source whose matrix this is.
    Source,
}

/// All the checks on one word that a receiver has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Checks {
    pub(crate) word: Word,
    /// Whether the receiver has the relay's message.
    pub(crate) relayed: bool,
}

impl Cut {
    pub(super) fn is_zero_in(self, word: Word) -> bool {
        match self {
            Self::End => true,
            Self::Zero(user) => word == Word::Source(user),
            Self::Xor | Self::Source => false,
        }
    }

    /// Whether the receiver of these `checks` knows the parity at this cut, so that a check ends
    /// here.
    pub(super) fn bounds(self, checks: Checks) -> bool {
        let is_forwarded = self != Self::Xor || checks.word == Word::Xor;
        self.is_zero_in(checks.word) || checks.relayed && is_forwarded
    }
}

/// A part of a block row, up to the next cut.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Piece {
    pub(super) row: usize,
    /// Its share of the row's edges.
    pub(super) share: f64,
    pub(super) cut: Cut,
}

impl MarcProfile {
    /// The pieces of a source's matrix, row after row.
    pub(super) fn pieces(&self, side: User) -> Vec<Piece> {
        let rows = self.rows(side);
        let whole = (0..rows).map(|row| Piece {
            row,
            share: 1.0,
            cut: Cut::End,
        });
        let whole: Vec<_> = whole.collect();
        match self.relay {
            Relaying::Both { checks_on_a } => {
                let cuts = [checks_on_a, self.relay_checks - checks_on_a][side as usize];
                divide(&whole, cuts, |_, _, _| Cut::Source)
            }
            Relaying::Xor { .. } => {
                let own = self.checks.map(|checks| checks - rows);
                let owner = |row, place, cuts: usize| {
                    // A's cuts lie evenly among B's, and no row has more than it has cuts.
                    let before = count_before(own.a + own.b, rows, row);
                    let of_a = |cuts| count_before(own.a, own.a + own.b, cuts);
                    let in_row = of_a(before + cuts) - of_a(before);
                    let centred = |place| (2 * place * in_row + cuts) / (2 * cuts);
                    Cut::Zero(User::BOTH[usize::from(centred(place + 1) == centred(place))])
                };
                let pinned = divide(&whole, own.a + own.b, owner);
                divide(&pinned, self.relay_checks - own.a - own.b, |_, _, _| {
                    Cut::Xor
                })
            }
        }
    }

    /// The mean degree of each block row of these checks.
    pub(crate) fn check_degrees(&self, checks: Checks) -> Vec<f64> {
        let side = checks.word.side();
        let row_degree = self.edges(side) as f64 / self.rows(side) as f64;
        self.pieces(side)
            .split_inclusive(|piece| piece.cut.bounds(checks))
            .map(|pieces| row_degree * pieces.iter().map(|piece| piece.share).sum::<f64>())
            .collect()
    }
}

/// If `items` are spread evenly over `places`, how many lie before number `place`.
fn count_before(items: usize, places: usize, place: usize) -> usize {
    items * place / places
}

/// Spreads `cuts` more cuts evenly. `kind` takes the piece's number, the cut's place among those
/// in the piece, and their count.
fn divide(pieces: &[Piece], cuts: usize, kind: impl Fn(usize, usize, usize) -> Cut) -> Vec<Piece> {
    let before = |index| count_before(cuts, pieces.len(), index);
    let mut parts = Vec::with_capacity(pieces.len() + cuts);
    for (index, &piece) in pieces.iter().enumerate() {
        let inside = before(index + 1) - before(index);
        let cuts = (0..inside).map(|place| kind(index, place, inside));
        parts.extend(cuts.chain([piece.cut]).map(|cut| Piece {
            share: piece.share / (inside + 1) as f64,
            cut,
            ..piece
        }));
    }
    parts
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::units::PerUser;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn each_receiver_gets_as_many_checks_as_the_design_says(
            shared in 12..60usize, a in 0..90usize, b in 0..90usize, free in 0..90usize,
        ) {
            let mut profile = MarcProfile::named("marc-xor").unwrap();
            profile.relay = Relaying::Xor { shared_checks: shared };
            profile.checks = PerUser { a: shared + a, b: shared + b };
            profile.relay_checks = a + b + free;
            for (word, relayed, expected) in [
                (Word::A, false, a), (Word::B, false, b), (Word::Xor, false, 0),
                (Word::A, true, a + b), (Word::Xor, true, a + b + free),
            ] {
                let degrees = profile.check_degrees(Checks { word, relayed });
                prop_assert_eq!(degrees.len(), shared + expected);
                let edges = profile.edges(User::A) as f64;
                prop_assert!((degrees.iter().sum::<f64>() - edges).abs() < 1e-6);
            }
        }
    }
}
