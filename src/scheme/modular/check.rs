//! A checksum that is affine over Z_q, `c = M m + key`, so that the relay can verify the sum of two
//! messages.

use crate::code::{Modulus, Prng};
use crate::units::Station;

/// The seed of the matrix `M`, which is part of the air interface.
const AIR_SEED: u64 = 0x4d44;

/// The pseudo-random matrix `M`. A wrong codeword passes with a probability of 2^-16 or less.
pub(super) struct Checksum {
    modulus: Modulus,
    rows: [Vec<u8>; Self::DIGITS],
}

impl Checksum {
    pub(super) const DIGITS: usize = 16;

    /// For words of this many digits, the check's own included.
    pub(super) fn new(modulus: Modulus, digits: usize) -> Self {
        let mut prng = Prng::new(AIR_SEED);
        let row = |_| {
            (Self::DIGITS..digits)
                .map(|_| prng.below(modulus.size()) as u8)
                .collect()
        };
        Self {
            modulus,
            rows: std::array::from_fn(row),
        }
    }

    /// The checksum of `content`. A's key is one on the even digits and B's on the odd ones, and
    /// the relay's is their sum. So the all-zero word does not pass, and neither does one user's
    /// word in place of the sum.
    pub(super) fn of(&self, from: Station, content: &[u8]) -> [u8; Self::DIGITS] {
        std::array::from_fn(|row| {
            let key = match from {
                Station::User(user) => row % 2 == user as usize,
                Station::Relay | Station::Destination => true,
            };
            let terms = self.rows[row]
                .iter()
                .zip(content)
                .map(|(factor, digit)| factor.wrapping_mul(*digit));
            self.modulus
                .reduce(terms.fold(key.into(), u8::wrapping_add))
        })
    }
}
