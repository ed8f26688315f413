//! The number of antennas on which a node receives.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// How many antennas a receiver has. Each feeds one *port* of its radio.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "i64", into = "i64")]
#[non_exhaustive]
pub enum Antennas {
    /// One antenna.
    #[default]
    One,
    /// Two antennas, on one oscillator and one sample clock.
    Two,
}

impl Antennas {
    /// 1 or 2.
    pub fn count(self) -> usize {
        self as usize + 1
    }

    /// Two if there is a second antenna.
    pub(crate) fn with_second(has_second: bool) -> Self {
        if has_second { Self::Two } else { Self::One }
    }

    pub(crate) fn is_one(&self) -> bool {
        *self == Self::One
    }
}

impl TryFrom<i64> for Antennas {
    type Error = String;

    fn try_from(count: i64) -> Result<Self, String> {
        match count {
            1 => Ok(Self::One),
            2 => Ok(Self::Two),
            _ => Err(format!(
                "the relay receives on 1 or 2 antennas, and not {count}"
            )),
        }
    }
}

impl From<Antennas> for i64 {
    fn from(antennas: Antennas) -> Self {
        antennas.count() as Self
    }
}

impl FromStr for Antennas {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let count: i64 = text
            .trim()
            .parse()
            .map_err(|_| "expected 1 or 2".to_owned())?;
        count.try_into()
    }
}

impl fmt::Display for Antennas {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.count().fmt(f)
    }
}
