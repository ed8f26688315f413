//! The values of link flags, which read alike from a command line and from a config.

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use clap::ValueEnum;
use serde::de::{self, Visitor};
use serde::{Deserialize, Serialize, Serializer};

use crate::modem::Modulation;
use crate::units::PerUser;

/// What a flag's value is called on the command line.
pub(crate) fn name_of(value: &impl ValueEnum) -> String {
    value
        .to_possible_value()
        .map(|value| value.get_name().to_owned())
        .unwrap_or_default()
}

/// Message bits per sent bit, written as `1/2` or `0.5`; or `auto`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rate(Option<f64>);

impl Rate {
    /// Leaves the rate to the link, which follows the channel.
    pub const AUTO: Self = Self(None);

    /// Lets 0.66 and 0.67 both stand for 2/3.
    const TOLERANCE: f64 = 0.007;

    /// A number above 0 and at most 1, or `None` for [`Self::AUTO`].
    pub fn value(self) -> Option<f64> {
        self.0
    }

    /// Whether this is [`Self::AUTO`].
    pub fn is_auto(self) -> bool {
        self.0.is_none()
    }

    pub(crate) fn of(message_bits: usize, sent_bits: usize) -> Self {
        Self(Some(message_bits as f64 / sent_bits as f64))
    }

    pub(crate) fn is_near(self, exact: f64) -> bool {
        self.0
            .is_some_and(|rate| (rate - exact).abs() < Self::TOLERANCE)
    }
}

impl FromStr for Rate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("auto") {
            return Ok(Self::AUTO);
        }
        let (above, below) = text.split_once('/').unwrap_or((text, "1"));
        let number = |text: &str| text.trim().parse().unwrap_or(f64::NAN);
        let rate = number(above) / number(below);
        if rate > 0.0 && rate <= 1.0 {
            return Ok(Self(Some(rate)));
        }
        Err(format!(
            "{text:?} is not a rate: give one above 0 and up to 1, as in 1/2 or 0.5, or auto"
        ))
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(rate) = self.0 else {
            return f.write_str("auto");
        };
        let is_whole = |value: f64| (value - value.round()).abs() < 1e-9;
        let mut denominators = (1..=9).chain([12]).map(f64::from);
        match denominators.find(|below| is_whole(rate * below)) {
            Some(below) if below > 1.0 => write!(f, "{:.0}/{below}", rate * below),
            _ => write!(f, "{}", (rate * 1e4).round() / 1e4),
        }
    }
}

impl Serialize for Rate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Some(rate) => serializer.serialize_f64(rate),
            None => serializer.collect_str(self),
        }
    }
}

/// Each user's modulation, written as `qpsk` for both or as `qpsk,bpsk`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Modulations(pub PerUser<Modulation>);

impl Modulations {
    /// The modulation of both users, if they have the same.
    pub(crate) fn shared(self) -> Option<Modulation> {
        (self.0.a == self.0.b).then_some(self.0.a)
    }
}

impl From<Modulation> for Modulations {
    fn from(modulation: Modulation) -> Self {
        Self(PerUser::both(modulation))
    }
}

impl FromStr for Modulations {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (a, b) = text.split_once(',').unwrap_or((text, text));
        let parse = |name: &str| <Modulation as ValueEnum>::from_str(name.trim(), true);
        if let (Ok(a), Ok(b)) = (parse(a), parse(b)) {
            return Ok(Self(PerUser { a, b }));
        }
        let names: Vec<_> = Modulation::value_variants().iter().map(name_of).collect();
        Err(format!(
            "{text:?} is not a modulation: give one of {}, or one for each user, as in qpsk,bpsk",
            names.join(", ")
        ))
    }
}

impl fmt::Display for Modulations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.shared() {
            Some(shared) => f.write_str(&name_of(&shared)),
            None => write!(f, "{},{}", name_of(&self.0.a), name_of(&self.0.b)),
        }
    }
}

impl Serialize for Modulations {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// `on` or `off`; `true` and `false` are understood too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Switch {
    /// In use.
    On,
    /// Not in use.
    Off,
}

impl FromStr for Switch {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_ascii_lowercase().as_str() {
            "on" | "true" => Ok(Self::On),
            "off" | "false" => Ok(Self::Off),
            _ => Err(format!("{text:?} is neither on nor off")),
        }
    }
}

impl fmt::Display for Switch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::On { "on" } else { "off" })
    }
}

/// Reads a config's string, number, boolean or list as if it had been typed after the flag.
pub(crate) struct AsTyped<T>(pub(crate) PhantomData<T>);

impl<'de, T: FromStr<Err = String>> Visitor<'de> for AsTyped<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value as on the command line")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<T, E> {
        self.visit_str(&value.to_string())
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<T, E> {
        self.visit_str(&value.to_string())
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<T, E> {
        self.visit_str(&value.to_string())
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<T, E> {
        self.visit_str(&value.to_string())
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, items: A) -> Result<T, A::Error> {
        let items = Vec::<String>::deserialize(de::value::SeqAccessDeserializer::new(items))?;
        self.visit_str(&items.join(","))
    }
}

macro_rules! deserialize_as_typed {
    ($($value:ty),*) => {$(
        impl<'de> serde::Deserialize<'de> for $value {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any($crate::scheme::AsTyped(std::marker::PhantomData))
            }
        }
    )*};
}

pub(crate) use deserialize_as_typed;

deserialize_as_typed!(Rate, Modulations, Switch);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_is_shown_as_a_simple_fraction_where_it_is_one() {
        let shown = ["0.5", " 2 / 3", "1", "1723/2048", "Auto"]
            .map(|text| text.parse::<Rate>().unwrap().to_string());
        assert_eq!(shown, ["1/2", "2/3", "1", "0.8413", "auto"]);
    }

    #[test]
    fn a_rate_outside_zero_to_one_is_refused() {
        for text in [
            "0", "-0.5", "3/2", "1/0", "0/0", "nan", "inf", "half", "", "1/2/3",
        ] {
            assert!(text.parse::<Rate>().is_err(), "{text}");
        }
    }
}
