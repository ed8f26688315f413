//! Codes for the multiple-access relay channel (MARC): one for each source, and the relay's checks.
//!
//! `profile` is a design and its file. `row_splitting` says where the rows of a source's matrix are
//! split into further checks. [`MarcCode`] draws the matrices, computes the parities that the relay
//! forwards, and gives each receiver its checks and their syndrome.

mod profile;
mod row_splitting;

use anyhow::{Context, Result};

pub(crate) use self::profile::{BUILT_IN, ColumnClass, MAX_DEGREE, MarcProfile, Relaying};
pub(crate) use self::row_splitting::{Checks, Word};
use self::row_splitting::{Cut, Piece};
use super::{Circulant, Circulants, Code, DegreeSequence, ParityMatrix};
use crate::units::{PerUser, User};

/// A design always gives the same matrices, since every node must build them alike.
const SEED: u64 = 1;

/// The matrices of a [`MarcProfile`].
pub(crate) struct MarcCode {
    profile: MarcProfile,
    segments: PerUser<Vec<Segment>>,
    sources: PerUser<Code>,
}

/// The circulants of a [`Piece`] of a block row.
#[derive(Clone)]
struct Segment {
    blocks: Vec<Circulant>,
    cut: Cut,
    /// Where the parities at its cut start in the relay's message. Unused at the end of a row.
    offset: usize,
}

/// The checks that one receiver has on one word, and where the relay's message has their syndrome.
pub(crate) struct CheckMatrix {
    pub(crate) circulants: Circulants,
    /// For each block row, the offset in the relay's message of the parities at its end. `None` if
    /// they are zero.
    ends: Vec<Option<usize>>,
}

impl MarcCode {
    pub(crate) fn new(profile: MarcProfile) -> Result<Self> {
        let a = segments(&profile, User::A, 0)?;
        let b = match profile.relay {
            Relaying::Xor { .. } => a.clone(),
            Relaying::Both { checks_on_a } => segments(&profile, User::B, checks_on_a)?,
        };
        let segments = PerUser { a, b };
        let source = |user| {
            let checks = Checks {
                word: Word::Source(user),
                relayed: false,
            };
            let matrix = CheckMatrix::new(&profile, &segments[user], checks);
            Code::new(ParityMatrix::from_circulants(matrix.circulants)?)
        };
        Ok(Self {
            sources: PerUser {
                a: source(User::A)?,
                b: source(User::B)?,
            },
            segments,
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
        CheckMatrix::new(&self.profile, &self.segments[checks.word.side()], checks)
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
            for segment in &self.segments[word.side()] {
                for block in &segment.blocks {
                    let (early, late) = bits[block.column * size..][..size].split_at(block.shift);
                    for (parity, bit) in parities.iter_mut().zip(late.iter().chain(early)) {
                        *parity ^= bit;
                    }
                }
                match segment.cut {
                    Cut::End => parities.fill(0),
                    _ => message.extend_from_slice(&parities),
                }
            }
        }
        message
    }
}

/// Extracts a word from pairs of the sources' bits.
pub(crate) fn bits_of(word: Word, pairs: &[u8]) -> Vec<u8> {
    let bits = [0, 1, 2, 3].map(|pair| word.bit(pair) as u8);
    pairs
        .iter()
        .map(|&pair| bits[usize::from(pair & 3)])
        .collect()
}

impl CheckMatrix {
    fn new(profile: &MarcProfile, segments: &[Segment], checks: Checks) -> Self {
        let (mut blocks, mut ends) = (Vec::new(), Vec::new());
        for segment in segments {
            let row = ends.len();
            blocks.extend(
                segment
                    .blocks
                    .iter()
                    .map(|&block| Circulant { row, ..block }),
            );
            if segment.cut.bounds(checks) {
                ends.push((!segment.cut.is_zero_in(checks.word)).then_some(segment.offset));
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
            let at =
                |cut: &Option<usize>, lane| cut.map_or(0, |offset| relay_message[offset + lane]);
            (0..size).map(move |lane| at(start, lane) ^ at(end, lane))
        })
    }
}

/// Draws a source's matrix and splits its rows. `forwarded` block rows of parities come before its
/// own in the relay's message.
fn segments(profile: &MarcProfile, side: User, mut forwarded: usize) -> Result<Vec<Segment>> {
    let of_class = |class: &ColumnClass| std::iter::repeat_n(class.degrees[side], class.columns);
    let degrees: Vec<_> = profile.classes.iter().flat_map(of_class).collect();
    let seed = SEED + side as u64;
    let whole =
        DegreeSequence::new(profile.circulant, degrees.clone(), profile.rows(side)).build(seed)?;
    let whole = whole
        .circulants()
        .context("a circulant must be larger than one")?;
    let mut prng = super::Prng::new(seed);
    let mut segments = Vec::new();
    for pieces in profile.pieces(side).chunk_by(|a, b| a.row == b.row) {
        let mut blocks = prng.shuffled(whole.block_row(pieces[0].row).iter().copied());
        blocks.sort_by_key(|block| degrees[block.column]);
        for (piece, blocks) in pieces.iter().zip(distribute(blocks, pieces)) {
            segments.push(Segment {
                blocks,
                cut: piece.cut,
                offset: forwarded * profile.circulant,
            });
            forwarded += usize::from(piece.cut != Cut::End);
        }
    }
    Ok(segments)
}

/// Distributes a row's blocks, sorted by degree, so that each piece gets its share of every degree.
/// This keeps columns of degree two apart, whose cycles would be codewords of low weight.
fn distribute(blocks: Vec<Circulant>, pieces: &[Piece]) -> Vec<Vec<Circulant>> {
    let mut assigned = vec![Vec::new(); pieces.len()];
    for block in blocks {
        let fullness = |&index: &usize| (assigned[index].len() as f64 + 0.5) / pieces[index].share;
        let emptiest = (0..pieces.len()).min_by(|a, b| fullness(a).total_cmp(&fullness(b)));
        assigned[emptiest.unwrap_or_default()].push(block);
    }
    assigned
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
