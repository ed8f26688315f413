//! The rings that a modular code may be over.

use std::fmt;

use crate::error::Error;

/// The `q` of Z_q. A *digit* is a number below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Modulus {
    /// On QPSK.
    Two,
    /// On 16-QAM.
    Four,
    /// On 64-QAM.
    Eight,
}

impl Modulus {
    pub(crate) const ALL: [Self; 3] = [Self::Two, Self::Four, Self::Eight];

    /// The one whose digits lie on the two axes of a label with this many bits.
    pub(crate) fn of_label(bits: usize) -> Option<Self> {
        Self::ALL.into_iter().find(|own| 2 * own.bits() == bits)
    }

    /// Bits in a digit.
    pub(crate) fn bits(self) -> usize {
        self as usize + 1
    }

    /// The number q.
    pub fn size(self) -> usize {
        1 << self.bits()
    }

    /// Refuses an argument that holds a number of q or more.
    pub(crate) fn check(self, name: &str, digits: &[u8]) -> anyhow::Result<()> {
        match digits.iter().position(|&digit| digit != self.reduce(digit)) {
            Some(at) => {
                let reason = format!("is {}, which is not in {self}", digits[at]);
                Err(Error::invalid(format!("{name}[{at}]"), reason).into())
            }
            None => Ok(()),
        }
    }

    /// `number mod q`. Every modulus divides 256, so this is also right after wrapping arithmetic.
    pub(crate) fn reduce(self, number: u8) -> u8 {
        number & (self.size() as u8 - 1)
    }

    /// The sum of two labels, axis by axis. A label is `I + q Q`.
    pub(crate) fn add_labels(self, a: usize, b: usize) -> usize {
        let q = self.size();
        (a + b) % q + (a / q + b / q) % q * q
    }
}

impl fmt::Display for Modulus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Z{}", self.size())
    }
}
