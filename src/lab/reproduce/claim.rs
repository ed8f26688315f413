//! What a paper says, beside what was measured.
//!
//! A claim fails only if the paper's text fixes everything that matters to it. Where the text leaves
//! a choice, the claim holds if any plausible reading reproduces it, and is otherwise open.

use std::fmt;

use serde::Serialize;

/// The values that bear a claim out.
#[derive(Clone, Copy, Debug)]
pub(super) enum Expected {
    /// A value, and how far the measurement may miss it.
    Near(f64, f64),
    Between(f64, f64),
    Above(f64),
    /// The paper gives no value.
    Nothing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Holds,
    Fails,
    /// The measurement cannot decide.
    Open,
    /// There was nothing to decide.
    Extra,
}

/// One way to read the paper, and what was measured that way.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Reading {
    /// What was assumed.
    reading: String,
    /// `None` if the curves did not get there.
    measured: Option<f64>,
    /// Whether the measurement is only a lower bound.
    at_least: bool,
}

#[derive(Debug, Serialize)]
pub(super) struct Claim {
    claim: String,
    paper: String,
    /// The reading that the verdict rests on.
    #[serde(flatten)]
    basis: Reading,
    verdict: Verdict,
    other_readings: Vec<Reading>,
}

impl Reading {
    pub(super) fn new(reading: impl ToString, measured: Option<f64>) -> Self {
        Self {
            reading: reading.to_string(),
            measured,
            at_least: false,
        }
    }

    /// One under which the quantity is known only to exceed `bound`.
    pub(super) fn at_least(reading: impl ToString, bound: f64) -> Self {
        Self {
            at_least: true,
            ..Self::new(reading, Some(bound))
        }
    }

    fn measured_text(&self) -> String {
        let number = match self.measured {
            None => "not reached".to_owned(),
            Some(value) if value.fract() == 0.0 => value.to_string(),
            Some(value) if value.abs() < 0.005 => format!("{value:.1e}"),
            Some(value) => format!("{value:.2}"),
        };
        if self.at_least {
            format!("over {number}")
        } else {
            number
        }
    }
}

impl Expected {
    /// The verdict if this reading were the only one.
    fn judge(self, reading: &Reading) -> Verdict {
        let (low, high) = match self {
            Self::Near(value, miss) => (value - miss, value + miss),
            Self::Between(low, high) => (low, high),
            Self::Above(low) => (low.next_up(), f64::INFINITY),
            Self::Nothing => return Verdict::Extra,
        };
        let Some(least) = reading.measured else {
            return Verdict::Open;
        };
        let most = if reading.at_least {
            f64::INFINITY
        } else {
            least
        };
        if low <= least && most <= high {
            Verdict::Holds
        } else if most < low || high < least {
            Verdict::Fails
        } else {
            Verdict::Open
        }
    }
}

impl Claim {
    pub(super) const HEADINGS: [&str; 5] = ["Claim", "Paper", "Measured", "Verdict", "Reading"];

    /// A claim whose set-up the paper fixes, so that a miss counts against it.
    pub(super) fn settled(claim: impl ToString, expected: Expected, reading: Reading) -> Self {
        Self {
            claim: claim.to_string(),
            paper: expected.to_string(),
            verdict: expected.judge(&reading),
            basis: reading,
            other_readings: Vec::new(),
        }
    }

    /// A claim that depends on a choice which the paper leaves open. It rests on the first of the
    /// readings that bears it out. If none does it is open, and shows the first.
    pub(super) fn under_any(
        claim: impl ToString,
        expected: Expected,
        readings: impl Into<Vec<Reading>>,
    ) -> Self {
        let mut readings = readings.into();
        let holds = |reading: &Reading| expected.judge(reading) == Verdict::Holds;
        let basis = readings.remove(readings.iter().position(holds).unwrap_or(0));
        let claim = Self {
            other_readings: readings,
            ..Self::settled(claim, expected, basis)
        };
        match claim.verdict {
            Verdict::Fails => claim.untested(),
            _ => claim,
        }
    }

    /// Leaves the claim open whatever was measured, as that was not under the paper's conditions.
    pub(super) fn untested(self) -> Self {
        Self {
            verdict: Verdict::Open,
            ..self
        }
    }

    /// The claim's row of the table, and below it a row for each other reading.
    pub(super) fn rows(&self) -> Vec<[String; 5]> {
        let row = |[claim, paper, verdict]: [String; 3], reading: &Reading| {
            [
                claim,
                paper,
                reading.measured_text(),
                verdict,
                reading.reading.clone(),
            ]
        };
        let own = [
            self.claim.clone(),
            self.paper.clone(),
            self.verdict.to_string(),
        ];
        let others = (self.other_readings.iter()).map(|other| row(Default::default(), other));
        [row(own, &self.basis)].into_iter().chain(others).collect()
    }
}

impl fmt::Display for Expected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Near(value, 0.0) => write!(f, "{value}"),
            Self::Near(value, miss) => write!(f, "{value} ± {miss}"),
            Self::Between(low, high) => write!(f, "{low} to {high}"),
            Self::Above(low) => write!(f, "over {low}"),
            Self::Nothing => Ok(()),
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Holds => "holds",
            Self::Fails => "does not hold",
            Self::Open => "open",
            Self::Extra => "",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Expected::{Above, Between, Near, Nothing};
    use super::*;

    #[test]
    fn a_settled_claim_holds_only_on_a_measurement_within_its_range() {
        for (expected, measured, verdict) in [
            (Near(1.4, 0.1), Some(1.31), Verdict::Holds),
            (Near(1.4, 0.1), Some(1.29), Verdict::Fails),
            (Near(1.4, 0.1), None, Verdict::Open),
            (Between(0.5, 1.0), Some(1.1), Verdict::Fails),
            (Above(0.0), Some(0.0), Verdict::Fails),
            (Nothing, Some(3.0), Verdict::Extra),
        ] {
            let claim = Claim::settled("", expected, Reading::new("", measured));
            assert_eq!(claim.verdict, verdict, "{expected:?}, {measured:?}");
        }
    }

    #[test]
    fn a_lower_bound_decides_only_if_every_value_above_it_would_agree() {
        for (expected, verdict) in [
            (Above(2.0), Verdict::Holds),
            (Above(4.0), Verdict::Open),
            (Near(3.0, 0.25), Verdict::Open),
            (Near(1.0, 0.25), Verdict::Fails),
        ] {
            assert_eq!(
                expected.judge(&Reading::at_least("", 3.0)),
                verdict,
                "{expected:?}"
            );
        }
    }

    #[test]
    fn a_claim_holds_under_the_reading_that_reproduces_it_and_is_open_if_none_does() {
        let rows = |paper| {
            let readings = [
                Reading::new("this", Some(1.0)),
                Reading::new("that", Some(2.0)),
            ];
            Claim::under_any("Gain", Near(paper, 0.0), readings).rows()
        };
        assert_eq!(
            rows(2.0),
            [
                ["Gain", "2", "2", "holds", "that"],
                ["", "", "1", "", "this"]
            ]
        );
        assert_eq!(
            rows(3.0),
            [
                ["Gain", "3", "1", "open", "this"],
                ["", "", "2", "", "that"]
            ]
        );
    }
}
