//! Codes for the multiple-access relay channel: one for each source, and the relay's checks.

mod layout;
mod profile;

use anyhow::{Context, Result};

pub(crate) use self::layout::{Checks, Word};
use self::layout::{Cut, Piece};
pub(crate) use self::profile::{BUILT_IN, ColumnClass, MAX_DEGREE, MarcProfile, Relaying};
use super::{Blueprint, Circulant, Circulants, Code, ParityMatrix};
use crate::units::{PerUser, User};

/// A design always gives the same matrices, since every node must build them alike.
const SEED: u64 = 1;

/// The matrices of a [`MarcProfile`].
pub(crate) struct MarcCode {
    profile: MarcProfile,
    stretches: PerUser<Vec<Stretch>>,
    sources: PerUser<Code>,
}

/// The blocks of a [`Piece`].
#[derive(Clone)]
struct Stretch {
    blocks: Vec<Circulant>,
    cut: Cut,
    /// Where its cut's parities start in the relay's message, unless it ends a row.
    place: usize,
}

/// Some checks as a matrix, and what their parities are.
pub(crate) struct CheckMatrix {
    pub(crate) circulants: Circulants,
    /// For each block row, where the relay's message has the parities at its end, unless zero.
    ends: Vec<Option<usize>>,
}

impl MarcCode {
    pub(crate) fn new(profile: MarcProfile) -> Result<Self> {
        let a = stretches(&profile, User::A, 0)?;
        let b = match profile.relay {
            Relaying::Xor { .. } => a.clone(),
            Relaying::Both { checks_on_a } => stretches(&profile, User::B, checks_on_a)?,
        };
        let stretches = PerUser { a, b };
        let source = |user| {
            let checks = Checks {
                word: Word::Source(user),
                relayed: false,
            };
            let matrix = CheckMatrix::new(&profile, &stretches[user], checks);
            Code::new(ParityMatrix::from_circulants(matrix.circulants)?)
        };
        Ok(Self {
            sources: PerUser {
                a: source(User::A)?,
                b: source(User::B)?,
            },
            stretches,
            profile,
        })
    }

    pub(crate) fn profile(&self) -> &MarcProfile {
        &self.profile
    }

    pub(crate) fn source(&self, user: User) -> &Code {
        &self.sources[user]
    }

    pub(crate) fn matrix(&self, checks: Checks) -> CheckMatrix {
        CheckMatrix::new(&self.profile, &self.stretches[checks.word.side()], checks)
    }

    /// Bits in the relay's message.
    pub(crate) fn relay_bits(&self) -> usize {
        self.profile.relay_checks * self.profile.circulant
    }

    /// The words that the relay decodes.
    pub(crate) fn relay_words(&self) -> &'static [Word] {
        match self.profile.relay {
            Relaying::Xor { .. } => &[Word::Xor],
            Relaying::Both { .. } => &[Word::A, Word::B],
        }
    }

    /// The relay's message, from the sources' bits as pairs with A's in bit 0 and B's in bit 1.
    pub(crate) fn relay_message(&self, pairs: &[u8]) -> Vec<u8> {
        let size = self.profile.circulant;
        let mut message = Vec::with_capacity(self.relay_bits());
        for &word in self.relay_words() {
            let bits = bits_of(word, pairs);
            let mut parities = vec![0; size];
            for stretch in &self.stretches[word.side()] {
                for block in &stretch.blocks {
                    let (early, late) = bits[block.column * size..][..size].split_at(block.shift);
                    for (parity, bit) in parities.iter_mut().zip(late.iter().chain(early)) {
                        *parity ^= bit;
                    }
                }
                match stretch.cut {
                    Cut::End => parities.fill(0),
                    _ => message.extend_from_slice(&parities),
                }
            }
        }
        message
    }
}

/// One word of the pairs.
pub(crate) fn bits_of(word: Word, pairs: &[u8]) -> Vec<u8> {
    let bits = [0, 1, 2, 3].map(|pair| word.bit(pair) as u8);
    pairs
        .iter()
        .map(|&pair| bits[usize::from(pair & 3)])
        .collect()
}

impl CheckMatrix {
    fn new(profile: &MarcProfile, stretches: &[Stretch], checks: Checks) -> Self {
        let (mut blocks, mut ends) = (Vec::new(), Vec::new());
        for stretch in stretches {
            let row = ends.len();
            blocks.extend(
                stretch
                    .blocks
                    .iter()
                    .map(|&block| Circulant { row, ..block }),
            );
            if stretch.cut.bounds(checks) {
                ends.push((!stretch.cut.is_zero_in(checks.word)).then_some(stretch.place));
            }
        }
        let circulants = Circulants {
            size: profile.circulant,
            block_rows: ends.len(),
            block_columns: profile.columns(),
            blocks,
        };
        Self { circulants, ends }
    }

    /// The parity of each check, given the relay's message.
    pub(crate) fn syndrome(&self, relay_message: &[u8]) -> impl Iterator<Item = u8> {
        let size = self.circulants.size;
        let starts = std::iter::once(&None).chain(&self.ends);
        starts.zip(&self.ends).flat_map(move |(start, end)| {
            let at = |cut: &Option<usize>, lane| cut.map_or(0, |place| relay_message[place + lane]);
            (0..size).map(move |lane| at(start, lane) ^ at(end, lane))
        })
    }
}

/// Builds a source's matrix and cuts it. `forwarded` of the relay's checks come before its own.
fn stretches(profile: &MarcProfile, side: User, mut forwarded: usize) -> Result<Vec<Stretch>> {
    let of_class = |class: &ColumnClass| std::iter::repeat_n(class.degrees[side], class.columns);
    let degrees: Vec<_> = profile.classes.iter().flat_map(of_class).collect();
    let seed = SEED + side as u64;
    let whole =
        Blueprint::new(profile.circulant, degrees.clone(), profile.rows(side)).build(seed)?;
    let whole = whole
        .circulants()
        .context("a circulant must be larger than one")?;
    let mut prng = super::Prng::new(seed);
    let mut stretches = Vec::new();
    for pieces in profile.pieces(side).chunk_by(|a, b| a.row == b.row) {
        let mut blocks = prng.shuffled(whole.block_row(pieces[0].row).iter().copied());
        blocks.sort_by_key(|block| degrees[block.column]);
        for (piece, blocks) in pieces.iter().zip(deal(blocks, pieces)) {
            stretches.push(Stretch {
                blocks,
                cut: piece.cut,
                place: forwarded * profile.circulant,
            });
            forwarded += usize::from(piece.cut != Cut::End);
        }
    }
    Ok(stretches)
}

/// Deals a row's blocks out in order, so that each piece gets its share of every degree. Above
/// all that keeps the columns of degree two apart, whose cycles would be light codewords.
fn deal(blocks: Vec<Circulant>, pieces: &[Piece]) -> Vec<Vec<Circulant>> {
    let mut hands = vec![Vec::new(); pieces.len()];
    for block in blocks {
        let fullness = |&index: &usize| (hands[index].len() as f64 + 0.5) / pieces[index].share;
        let emptiest = (0..pieces.len()).min_by(|a, b| fullness(a).total_cmp(&fullness(b)));
        hands[emptiest.unwrap_or_default()].push(block);
    }
    hands
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{random_bits, rng};

    #[test]
    fn the_relays_message_gives_the_parity_of_every_check_at_the_destination() {
        for (name, _) in BUILT_IN {
            let code = MarcCode::new(MarcProfile::named(name).unwrap()).unwrap();
            let words = User::BOTH.map(|user| {
                let (source, mut word) = (code.source(user), Vec::new());
                let message = random_bits(&mut rng(user as u64), source.message_bits());
                source.encode(&message, &mut word);
                word
            });
            let pairs: Vec<_> = words[0]
                .iter()
                .zip(&words[1])
                .map(|(a, b)| a | b << 1)
                .collect();
            let message = code.relay_message(&pairs);
            assert_eq!(message.len(), 2848);
            for &word in [Word::A, Word::B].iter().chain(code.relay_words()) {
                let checks = code.matrix(Checks {
                    word,
                    relayed: true,
                });
                let matrix = ParityMatrix::from_circulants(checks.circulants.clone()).unwrap();
                let bits = bits_of(word, &pairs);
                let parity = |row| {
                    matrix
                        .row(row)
                        .iter()
                        .fold(0, |sum, &bit| sum ^ bits[bit as usize])
                };
                assert!(
                    (0..matrix.rows()).map(parity).eq(checks.syndrome(&message)),
                    "{name}"
                );
            }
        }
    }
}
