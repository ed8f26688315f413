//! The integers modulo a prime.

use anyhow::Result;

use crate::error::bad_input;

/// Z_q. Its elements are called *digits*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Field(u8);

impl Field {
    pub(crate) const ALL: [Self; 3] = [Self(3), Self(5), Self(7)];

    /// From the flag `--q`; Z3 without it.
    pub(crate) fn chosen(q: Option<u32>) -> Result<Self> {
        let Some(q) = q else {
            return Ok(Self::ALL[0]);
        };
        let is_prime = q > 1 && (2..=q.isqrt()).all(|factor| !q.is_multiple_of(factor));
        let found = Self::ALL.into_iter().find(|field| u32::from(field.0) == q);
        found.ok_or_else(|| {
            let problem = match is_prime {
                true => "a prime that has no constellation here",
                false => "not prime, so a user could not divide a coefficient out",
            };
            bad_input!("--q is {q}, which is {problem}; choose from 3, 5, 7")
        })
    }

    pub(crate) fn size(self) -> usize {
        self.0.into()
    }

    /// Bits that a digit takes when it is written in binary.
    pub(crate) fn width(self) -> usize {
        self.0.ilog2() as usize + 1
    }

    /// Every digit that has an inverse.
    pub(crate) fn units(self) -> std::ops::Range<u8> {
        1..self.0
    }

    pub(crate) fn reduce(self, value: i32) -> u8 {
        value.rem_euclid(self.0.into()) as u8
    }

    /// `a + factor * b`.
    pub(crate) fn add_scaled(self, a: u8, factor: u8, b: u8) -> u8 {
        (a + factor * b) % self.0
    }

    pub(crate) fn negative(self, a: u8) -> u8 {
        (self.0 - a) % self.0
    }

    /// `a / b`, or zero if `b` is.
    pub(crate) fn divide(self, a: u8, b: u8) -> u8 {
        let inverse = self.units().find(|inverse| inverse * b % self.0 == 1);
        self.add_scaled(0, a, inverse.unwrap_or(0))
    }

    pub(crate) fn dot(self, a: &[u8], b: &[u8]) -> u8 {
        let products = a.iter().zip(b).map(|(&a, &b)| i32::from(a) * i32::from(b));
        self.reduce(products.sum())
    }

    /// The lowest `count` digits of a number, the lowest first.
    pub(crate) fn digits(self, mut number: u64, count: usize) -> impl Iterator<Item = u8> {
        (0..count).map(move |_| {
            let digit = number % u64::from(self.0);
            number /= u64::from(self.0);
            digit as u8
        })
    }
}
