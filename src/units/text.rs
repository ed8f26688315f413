//! Units as people type and read them.

use std::fmt;
use std::num::ParseFloatError;
use std::str::FromStr;

use serde::de::{self, Deserialize, Deserializer};

use super::{Decibels, Degrees, Hertz, PerUser, PowerRatio, Ppm, Snr};

macro_rules! shown_as_a_number {
    ($($unit:ty),*) => {$(
        impl fmt::Display for $unit {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

macro_rules! typed_as_a_number {
    ($($unit:ty),*) => {$(
        impl FromStr for $unit {
            type Err = ParseFloatError;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                text.trim().parse().map(Self)
            }
        }
    )*};
}

shown_as_a_number!(Decibels, Degrees, Hertz, PowerRatio, Ppm, Snr);
typed_as_a_number!(Decibels, Degrees, PowerRatio, Ppm, Snr);

/// Reads `915e6`, `915_000_000`, `915 MHz`, `915M` or `2 MS/s`.
impl FromStr for Hertz {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let plain = text.trim().to_lowercase().replace('_', "");
        let scaled = ["hz", "s/s", "sps"]
            .iter()
            .find_map(|unit| plain.strip_suffix(unit));
        let scaled = scaled.unwrap_or(&plain);
        let (number, exponent) = [('k', 3), ('m', 6), ('g', 9)]
            .iter()
            .find_map(|&(prefix, exponent)| Some((scaled.strip_suffix(prefix)?, exponent)))
            .unwrap_or((scaled, 0));
        match number.trim().parse::<f64>() {
            // A product would be rounded, and 8.2 MHz would then differ from 8.2e6.
            Ok(number) => Ok(Self(
                format!("{number}e{exponent}").parse().unwrap_or(number),
            )),
            Err(_) => Err(format!(
                "{text:?} is not a frequency such as 915e6 or \"915 MHz\""
            )),
        }
    }
}

impl<'de> Deserialize<'de> for Hertz {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(serde::Deserialize)]
        #[serde(
            untagged,
            expecting = "expected a frequency such as 915e6 or \"915 MHz\""
        )]
        enum Typed {
            Number(f64),
            Text(String),
        }
        match Typed::deserialize(deserializer)? {
            Typed::Number(number) => Ok(Self(number)),
            Typed::Text(text) => text.parse().map_err(de::Error::custom),
        }
    }
}

impl<T: fmt::Display> fmt::Display for PerUser<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{}", self.a, self.b)
    }
}

/// Reads `A,B`, or one value for both.
impl<T: FromStr<Err: fmt::Display>> FromStr for PerUser<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (a, b) = text.split_once(',').unwrap_or((text, text));
        let parse = |value: &str| {
            let parsed = value.trim().parse();
            parsed.map_err(|cause| format!("{value:?}: {cause}; give A's value and B's as A,B"))
        };
        Ok(Self {
            a: parse(a)?,
            b: parse(b)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_frequency_may_be_typed_in_many_ways() {
        for text in [
            "915e6",
            "915_000_000",
            "915 MHz",
            "915M",
            "0.915GHz",
            "915000 kHz",
            "915 MS/s",
        ] {
            assert_eq!(text.parse(), Ok(Hertz(915e6)), "{text}");
        }
        assert_eq!("8.2 MS/s".parse(), Ok(Hertz(8_200_000.0)));
        assert!("915 MB".parse::<Hertz>().is_err());
    }

    #[test]
    fn a_pair_has_one_value_or_two() {
        assert_eq!(
            "-20, 20".parse(),
            Ok(PerUser {
                a: Ppm(-20.0),
                b: Ppm(20.0)
            })
        );
        assert_eq!("3".parse(), Ok(PerUser::both(3.0)));
        assert!("1,2,3".parse::<PerUser<f64>>().is_err());
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn what_is_shown_reads_back(a in -1e9..1e9, b in -1e9..1e9) {
            let pair = PerUser { a: Hertz(a), b: Hertz(b) };
            prop_assert_eq!(pair.to_string().parse(), Ok(pair));
        }
    }
}
