//! The operating points of a run.

use std::fmt;
use std::str::FromStr;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::error::{bad_input, within};
use crate::units::{Degrees, EbN0, PowerRatio, Snr};

const MAX_POINTS: usize = 10_000;
/// Beyond these, single-precision samples lose either the signal or the noise.
pub(super) const LEVELS_DB: std::ops::RangeInclusive<f64> = -100.0..=100.0;
pub(super) const POWER_RATIOS: std::ops::RangeInclusive<f64> = 1e-6..=1e6;
pub(super) const PHASES: std::ops::RangeInclusive<f64> = -720.0..=720.0;

/// B's phase against A's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Phase {
    /// Drawn for each frame.
    Random,
    /// Drawn for each symbol.
    Dither,
    /// The same throughout.
    #[serde(untagged)]
    Fixed(Degrees),
}

impl Phase {
    /// The angle, unless it is drawn.
    pub(crate) fn fixed(self) -> Option<Degrees> {
        match self {
            Self::Fixed(degrees) => Some(degrees),
            Self::Random | Self::Dither => None,
        }
    }

    /// Refuses an angle that is more likely a mistake than meant.
    pub(crate) fn check(self) -> Result<()> {
        within("--phase", self.fixed().map_or(0.0, |angle| angle.0), PHASES)
    }
}

impl Default for Phase {
    fn default() -> Self {
        Self::Fixed(Degrees(0.0))
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Random => f.pad("random"),
            Self::Dither => f.pad("dither"),
            Self::Fixed(degrees) => degrees.fmt(f),
        }
    }
}

/// The values of a flag that can be swept: `2`, `1,2,4`, `0:0.5:3`, or a list of these.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Values<T>(pub(crate) Vec<T>);

impl FromStr for Values<f64> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        parse_list(text, parse_range)
    }
}

impl FromStr for Values<Phase> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        parse_list(text, |item| match item.to_ascii_lowercase().as_str() {
            "random" => Ok(vec![Phase::Random]),
            "dither" => Ok(vec![Phase::Dither]),
            _ => {
                let angles = parse_range(item).map_err(|cause| cause + ", or random or dither")?;
                Ok(angles.into_iter().map(Degrees).map(Phase::Fixed).collect())
            }
        })
    }
}

fn parse_list<T>(
    text: &str,
    parse: impl Fn(&str) -> Result<Vec<T>, String>,
) -> Result<Values<T>, String> {
    let mut values = Vec::new();
    for item in text.split(',') {
        values.extend(parse(item.trim())?);
        if values.len() > MAX_POINTS {
            return Err(format!("a sweep may have {MAX_POINTS} points at most"));
        }
    }
    Ok(Values(values))
}

/// Yields one value more than a sweep may have, at most.
fn parse_range(text: &str) -> Result<Vec<f64>, String> {
    let number = |text: &str| {
        text.trim()
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
    };
    let (from, step, to) = match text
        .split(':')
        .map(number)
        .collect::<Option<Vec<_>>>()
        .as_deref()
    {
        Some(&[value]) => (value, 1.0, value),
        Some(&[from, step, to]) => (from, step, to),
        _ => {
            return Err(format!(
                "{text:?}: give a number, a list as in 1,2,4, or from:step:to"
            ));
        }
    };
    let steps = (to - from) / step;
    if !(0.0..f64::INFINITY).contains(&steps) {
        return Err(format!(
            "steps of {step} never lead from {from} to {to}; the order is from:step:to"
        ));
    }
    let last = ((steps + 1e-6) as usize).min(MAX_POINTS);
    Ok((0..=last)
        .map(|index| tidy(from + step * index as f64))
        .collect())
}

/// Rounds to nine decimals, so that three steps of 0.1 are the point 0.3, and -0 is 0.
pub(super) fn tidy(value: f64) -> f64 {
    format!("{value:.9}").parse().unwrap_or(value) + 0.0
}

/// One operating point. Its values also pick its random numbers, so its counts do not depend on
/// which other points are run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Conditions {
    pub(crate) ebn0_db: EbN0,
    pub(crate) snr_db: Snr,
    pub(crate) phase: Phase,
    pub(crate) power_ratio: PowerRatio,
}

impl Conditions {
    /// Equal for two points exactly if they are the same.
    pub(super) fn key(&self) -> [i64; 3] {
        let whole = |value: f64| (value * 1e9).round() as i64;
        let phase = match self.phase {
            Phase::Random => i64::MAX,
            Phase::Dither => i64::MIN,
            Phase::Fixed(degrees) => whole(degrees.0),
        };
        [whole(self.snr_db.0), phase, whole(self.power_ratio.0)]
    }

    /// Equal for points that differ only in their level.
    pub(crate) fn curve(&self) -> [i64; 2] {
        let [_, rest @ ..] = self.key();
        rest
    }
}

/// The signal levels of a sweep, in the user's convention.
#[derive(Clone, Debug)]
pub(crate) enum Levels {
    EbN0(Vec<f64>),
    Snr(Vec<f64>),
}

/// Every combination of its values is one point.
#[derive(Clone, Debug)]
pub(crate) struct Sweep {
    pub(crate) levels: Levels,
    pub(crate) phases: Vec<Phase>,
    pub(crate) power_ratios: Vec<f64>,
}

impl Sweep {
    /// The points, with the level changing fastest and none twice.
    pub(crate) fn points(&self, bits_per_symbol: f64) -> Result<Vec<Conditions>> {
        let levels = self.levels(bits_per_symbol)?;
        let count = levels
            .len()
            .saturating_mul(self.phases.len() * self.power_ratios.len());
        if count > MAX_POINTS {
            return Err(bad_input!(
                "the sweep has {count} points, and the limit is {MAX_POINTS}"
            ));
        }
        let mut points = Vec::new();
        for &ratio in &self.power_ratios {
            within("--power-ratio", ratio, POWER_RATIOS)?;
            for &phase in &self.phases {
                phase.check()?;
                let power_ratio = PowerRatio(ratio);
                points.extend(levels.iter().map(|&(ebn0_db, snr_db)| Conditions {
                    ebn0_db,
                    snr_db,
                    phase,
                    power_ratio,
                }));
            }
        }
        let mut seen = std::collections::HashSet::new();
        points.retain(|point| seen.insert(point.key()));
        Ok(points)
    }

    fn levels(&self, bits_per_symbol: f64) -> Result<Vec<(EbN0, Snr)>> {
        let (Levels::EbN0(values) | Levels::Snr(values)) = &self.levels;
        let both = |&value: &f64| match self.levels {
            Levels::EbN0(_) => within("--ebn0", value, LEVELS_DB).map(|()| {
                (
                    EbN0(value),
                    Snr(tidy(EbN0(value).to_snr(bits_per_symbol).0)),
                )
            }),
            Levels::Snr(_) => within("--snr", value, LEVELS_DB).map(|()| {
                (
                    EbN0(tidy(Snr(value).to_ebn0(bits_per_symbol).0)),
                    Snr(value),
                )
            }),
        };
        values.iter().map(both).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn lists_and_ranges_mix_and_may_run_downwards() {
        let parsed = "-0.1:0.1:0.3, 7,3:-1:0.5".parse();
        assert_eq!(
            parsed,
            Ok(Values(vec![-0.1, 0.0, 0.1, 0.2, 0.3, 7.0, 3.0, 2.0, 1.0]))
        );
        let phases = vec![Phase::Fixed(Degrees(-45.0)), Phase::Random, Phase::Dither];
        assert_eq!("-45,random,dither".parse(), Ok(Values(phases)));
    }

    #[test]
    fn a_range_that_never_ends_is_refused() {
        for text in [
            "0:0:1",
            "1:0:1",
            "0:-1:5",
            "0:1e-30:1",
            "0:5",
            "nan",
            "0:1:inf",
            "",
            "1,,2",
        ] {
            assert!(text.parse::<Values<f64>>().is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn a_range_in_hundredths_includes_its_end(from in -999..999, step in 1..99, steps in 0..99) {
            let [from, step, to] = [from, step, from + step * steps].map(|value| f64::from(value) / 100.0);
            let Values(values) = format!("{from}:{step}:{to}").parse::<Values<f64>>().unwrap();
            prop_assert_eq!((values.len() as i32, values.last()), (steps + 1, Some(&to)));
        }
    }
}
