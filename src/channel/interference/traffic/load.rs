//! How strong interfering packets are, and how common.

use std::fmt;

use crate::channel::notation::{pair, written_as};
use crate::error::{bad_input, within};
use crate::units::Decibels;

/// Packets at random times fill the air only if there is no end of them.
const MAX_SHARE: f64 = 0.9;

/// Interfering packets, written as `10@3%` or `10@0.03`: each is 10 dB above one user's signal,
/// and they take 3% of the time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Traffic {
    pub(crate) level: Decibels,
    pub(crate) share: f64,
}

written_as!(
    Traffic,
    "a level in dB and a share of the time, such as 10@3% or 10@0.03"
);

impl fmt::Display for Traffic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", self.level, self.share)
    }
}

impl Traffic {
    fn read(text: &str) -> Option<Self> {
        let percent = text.trim_end().strip_suffix('%');
        let (text, whole) = percent.map_or((text, 1.0), |text| (text, 100.0));
        let (level, part): (_, f64) = pair(text, '@')?;
        let share = part / whole;
        Some(Self { level, share })
    }

    /// `name` is that of the setting.
    pub(crate) fn check(self, name: &str) -> anyhow::Result<()> {
        within(&format!("{name} level"), self.level.0, -100.0..=60.0)?;
        if !(0.0..=MAX_SHARE).contains(&self.share) {
            return Err(bad_input!(
                "{name} share is {}, but must be from 0 to {MAX_SHARE}, as in 0.03 or 3%",
                self.share
            ));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_share_is_a_fraction_or_a_percentage() {
        let (level, share) = (Decibels(-5.0), 0.03);
        for text in ["-5@0.03", "-5@3%", " -5 @ 3 % "] {
            assert_eq!(text.parse(), Ok(Traffic { level, share }), "{text}");
        }
        assert!("-5@3%%".parse::<Traffic>().is_err());
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn what_is_shown_reads_back(level in -1e3..1e3, share in 0.0..1.0) {
            let traffic = Traffic { level: Decibels(level), share };
            prop_assert_eq!(traffic.to_string().parse(), Ok(traffic));
        }
    }
}
