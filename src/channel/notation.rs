//! Settings that are one short text, alike in a flag, a config and a report.

use std::str::FromStr;

/// Reads two values with `separator` between them.
pub(super) fn pair<A: FromStr, B: FromStr>(text: &str, separator: char) -> Option<(A, B)> {
    let (first, second) = text.split_once(separator)?;
    Some((first.trim().parse().ok()?, second.trim().parse().ok()?))
}

/// Parses and stores a type that has `Display` and `fn read(&str) -> Option<Self>`.
macro_rules! written_as {
    ($setting:ty, $form:literal) => {
        impl std::str::FromStr for $setting {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                Self::read(text).ok_or_else(|| format!("{text:?} is not {}", $form))
            }
        }

        impl serde::Serialize for $setting {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $setting {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let text = <String as serde::Deserialize>::deserialize(deserializer);
                let text = text.map_err(|_| format!("expected {}, in quotes", $form));
                text.and_then(|text| text.parse())
                    .map_err(serde::de::Error::custom)
            }
        }
    };
}

pub(super) use written_as;
