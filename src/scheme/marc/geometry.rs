//! Where the four nodes of the multiple-access relay channel stand.

use std::f64::consts::FRAC_1_SQRT_2;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::units::{PerUser, User};

const DISTANCES: std::ops::RangeInclusive<f64> = 0.01..=100.0;
const EXPONENTS: std::ops::RangeInclusive<f64> = 0.0..=6.0;

/// The five distances between two sources, a relay and a destination, and the exponent by which
/// power falls with distance.
///
/// It is written `AR,BR,AD,BD,RD,EXPONENT`, where an exponent that is left out is 2. The default
/// is that of Li, Lin, Xu and Vucetic.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Geometry {
    to_relay: PerUser<f64>,
    to_destination: PerUser<f64>,
    relay_to_destination: f64,
    exponent: f64,
}

impl Default for Geometry {
    fn default() -> Self {
        Self {
            to_relay: PerUser::both(0.5),
            to_destination: PerUser {
                a: FRAC_1_SQRT_2,
                b: 1.0,
            },
            relay_to_destination: 0.5,
            exponent: 2.0,
        }
    }
}

impl Geometry {
    /// The amplitude of each source at the relay.
    pub(crate) fn at_relay(&self) -> PerUser<f64> {
        self.to_relay.map(|distance| self.amplitude(distance))
    }

    pub(crate) fn at_destination(&self) -> PerUser<f64> {
        self.to_destination.map(|distance| self.amplitude(distance))
    }

    pub(crate) fn stronger_at_destination(&self) -> User {
        User::BOTH[usize::from(self.to_destination.b < self.to_destination.a)]
    }

    /// The amplitude at the destination of a relay that sends as strongly as one source.
    pub(crate) fn relay_at_destination(&self) -> f64 {
        self.amplitude(self.relay_to_destination)
    }

    fn amplitude(&self, distance: f64) -> f64 {
        distance.powf(-self.exponent / 2.0)
    }
}

impl FromStr for Geometry {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |text: &str| text.trim().parse().unwrap_or(f64::NAN);
        let mut numbers: Vec<_> = text.split(',').map(number).collect();
        numbers.extend((numbers.len() == 5).then_some(Self::default().exponent));
        match numbers[..] {
            [ar, br, ad, bd, rd, exponent]
                if [ar, br, ad, bd, rd].iter().all(|d| DISTANCES.contains(d))
                    && EXPONENTS.contains(&exponent) =>
            {
                Ok(Self {
                    to_relay: PerUser { a: ar, b: br },
                    to_destination: PerUser { a: ad, b: bd },
                    relay_to_destination: rd,
                    exponent,
                })
            }
            _ => Err(format!(
                "give the distances AR,BR,AD,BD,RD, each from {} to {}, and if it is not 2 the \
                 path-loss exponent, up to {}, as in 0.5,0.5,0.71,1,0.5,3",
                DISTANCES.start(),
                DISTANCES.end(),
                EXPONENTS.end()
            )),
        }
    }
}

impl fmt::Display for Geometry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{},{},{},{}",
            self.to_relay, self.to_destination, self.relay_to_destination, self.exponent
        )
    }
}

impl TryFrom<String> for Geometry {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Geometry> for String {
    fn from(geometry: Geometry) -> Self {
        geometry.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_geometry_reads_back_and_nonsense_is_refused() {
        let paper = Geometry::default();
        assert_eq!(paper.to_string().parse(), Ok(paper));
        let far: Geometry = "0.25, 1, 2, 4, 4, 4".parse().unwrap();
        assert_eq!(far.at_relay(), PerUser { a: 16.0, b: 1.0 });
        for text in ["", "1,1,1,1", "1,1,1,1,0", "1,1,nan,1,1", "1,1,1,1,1,inf"] {
            assert!(text.parse::<Geometry>().is_err(), "{text}");
        }
    }
}
