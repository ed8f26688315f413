//! Degree distributions, and the LDPC ensembles (profiles) that they define.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::error::bad_input;

/// Typed fractions may miss a sum of one by this much, as they do when rounded to two digits.
const SUM_TOLERANCE: f64 = 0.021;
/// Shares are kept to nine decimals, so that what is printed reads back the same.
const RESOLUTION: f64 = 1e9;

/// Name, lambda and rho. The first five are those of Tanc, Duman and Tepedelenlioglu (2013).
const BUILT_IN: &[(&str, &str, &str)] = &[
    ("d1", "2:0.306546,3:0.291810,4:0.061949,10:0.339695", "5:1"),
    ("d2", "2:0.398308,3:0.190931,4:0.196398,10:0.214363", "4:1"),
    ("d3", "2:0.382826,3:0.200868,10:0.416306", "5:1"),
    ("d4", "2:0.425322,3:0.215678,4:0.085866,10:0.273134", "4:1"),
    (
        "unequal",
        "2:0.355449,3:0.247800,4:0.000002,10:0.396749",
        "5:1",
    ),
    ("regular", "3:1", "6:1"),
    // Rate 1/3, from `pnc code optimize --max-degree 30`.
    (
        "best",
        "2:0.355725,3:0.213961,6:0.072888,7:0.123472,8:0.039747,19:0.071691,24:0.122516",
        "5:0.856324,6:0.143676",
    ),
];

/// An edge-perspective degree distribution, `lambda(x) = sum_i lambda_i x^(i-1)`, in which
/// `lambda_i` is the share of the edges that end at nodes of degree `i`. It is written as
/// `2:0.4,3:0.6`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct DegreeDistribution(Vec<(usize, f64)>);

impl DegreeDistribution {
    pub(crate) const MAX_DEGREE: usize = 100;

    /// From pairs of degree and share, which must add up to about one.
    pub(crate) fn new(terms: impl IntoIterator<Item = (usize, f64)>) -> Result<Self, String> {
        let mut shares = BTreeMap::new();
        for (degree, share) in terms {
            if !(2..=Self::MAX_DEGREE).contains(&degree) {
                let most = Self::MAX_DEGREE;
                return Err(format!(
                    "degree {degree} is not from 2 to {most}; a polynomial's term z^(i-1) is degree i"
                ));
            }
            if !(0.0..=1.0 + SUM_TOLERANCE).contains(&share) {
                return Err(format!(
                    "degree {degree} has the share {share}, which is not from 0 to 1"
                ));
            }
            if shares.insert(degree, share).is_some() {
                return Err(format!("degree {degree} is given twice"));
            }
        }
        let sum: f64 = shares.values().sum();
        if (sum - 1.0).abs() > SUM_TOLERANCE {
            return Err(format!("the shares add up to {sum:.4}, not to 1"));
        }
        let is_exact = (sum - 1.0).abs() <= Self::MAX_DEGREE as f64 / RESOLUTION;
        let scale = RESOLUTION / if is_exact { 1.0 } else { sum };
        let rounded = shares
            .into_iter()
            .map(|(degree, share)| (degree, (share * scale).round() / RESOLUTION));
        Ok(Self(rounded.filter(|&(_, share)| share > 0.0).collect()))
    }

    /// Each degree that occurs, ascending, with its share.
    pub(crate) fn terms(&self) -> &[(usize, f64)] {
        &self.0
    }

    /// `sum_i lambda_i / i`, the integral of the polynomial from 0 to 1.
    pub(crate) fn nodes_per_edge(&self) -> f64 {
        let nodes = self.0.iter().map(|&(degree, share)| share / degree as f64);
        nodes.sum()
    }

    /// The degrees of `count` nodes, descending, with the shares met as nearly as can be.
    pub(crate) fn node_degrees(&self, count: usize) -> Vec<usize> {
        let edges = count as f64 / self.nodes_per_edge();
        let (mut degrees, mut nodes) = (Vec::with_capacity(count), 0.0);
        for &(degree, share) in self.0.iter().rev() {
            nodes += edges * share / degree as f64;
            degrees.resize(nodes.round() as usize, degree);
        }
        degrees
    }
}

impl FromStr for DegreeDistribution {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let term = |term: &str| {
            let (degree, share) = term.split_once(':')?;
            Some((degree.trim().parse().ok()?, share.trim().parse().ok()?))
        };
        let terms = text.trim().trim_end_matches(',').split(',').map(|text| {
            term(text).ok_or_else(|| {
                format!("{text:?} is not degree:share; a list reads like 2:0.38,3:0.2,10:0.42")
            })
        });
        Self::new(terms.collect::<Result<Vec<_>, _>>()?)
    }
}

impl fmt::Display for DegreeDistribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let terms = self.0.iter();
        let terms: Vec<_> = terms
            .map(|(degree, share)| format!("{degree}:{share}"))
            .collect();
        f.write_str(&terms.join(","))
    }
}

impl TryFrom<String> for DegreeDistribution {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<DegreeDistribution> for String {
    fn from(shares: DegreeDistribution) -> Self {
        shares.to_string()
    }
}

/// An ensemble: the degree distributions of its variable nodes (lambda) and its check nodes (rho).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Profile {
    pub(crate) lambda: DegreeDistribution,
    pub(crate) rho: DegreeDistribution,
}

impl Profile {
    /// Below this, rounding the shares would decide the rate.
    const MIN_RATE: f64 = 0.01;

    /// Fails if the checks leave no room for a message.
    pub(crate) fn new(lambda: DegreeDistribution, rho: DegreeDistribution) -> Result<Self> {
        let profile = Self { lambda, rho };
        if profile.rate() < Self::MIN_RATE {
            return Err(bad_input!(
                "the profile has rate {:.4}, below the least of {}; raise rho's degrees or lower lambda's",
                profile.rate(),
                Self::MIN_RATE
            ));
        }
        Ok(profile)
    }

    pub(crate) fn names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|&(name, ..)| name)
    }

    pub(crate) fn built_in(name: &str) -> Option<Self> {
        let mut all = BUILT_IN.iter();
        let (_, lambda, rho) = all.find(|(own, ..)| own.eq_ignore_ascii_case(name))?;
        Self::new(lambda.parse().ok()?, rho.parse().ok()?).ok()
    }

    /// Reads a built-in name and a length, as in `d1:9600`. The length is 48000 if left out.
    pub(crate) fn with_length(name: &str) -> Option<(Self, usize)> {
        let (name, length) = name.split_once(':').unwrap_or((name, "48000"));
        Some((Self::built_in(name)?, length.parse().ok()?))
    }

    /// The design rate, `1 - sum(rho_i / i) / sum(lambda_i / i)`, which a matrix has if its checks
    /// are independent.
    pub(crate) fn rate(&self) -> f64 {
        1.0 - self.rho.nodes_per_edge() / self.lambda.nodes_per_edge()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_papers_profiles_have_its_rates() {
        for (name, below) in [
            ("D1", 3.0),
            ("d2", 4.0),
            ("d3", 3.0),
            ("d4", 4.0),
            ("unequal", 3.0),
        ] {
            let rate = Profile::built_in(name).unwrap().rate();
            assert!((rate - 1.0 / below).abs() < 1e-5, "{name}: {rate}");
        }
    }

    #[test]
    fn a_heavy_node_takes_more_edges() {
        let shares: DegreeDistribution = "2:0.5, 6:0.5".parse().unwrap();
        assert_eq!(shares.node_degrees(4), [6, 2, 2, 2]);
    }

    #[test]
    fn a_wrong_list_is_refused_with_its_cause() {
        for (text, cause) in [
            ("", "not degree:share"),
            ("2:0.5,3", "not degree:share"),
            ("1:0.5,3:0.5", "degree 1 is not"),
            ("101:1", "degree 101 is not"),
            ("2:nan", "share NaN"),
            ("2:-1,3:1", "share -1"),
            ("2:0.5,2:0.5", "twice"),
            ("2:0.5,3:0.3", "add up to 0.8"),
        ] {
            let message = text.parse::<DegreeDistribution>().unwrap_err();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn what_is_shown_reads_back_and_fills_any_length(
            weights in prop::collection::btree_map(2..=100usize, 0.01..1.0f64, 1..12),
            count in 1..500usize,
        ) {
            let sum = 1.01 * weights.values().sum::<f64>();
            let shares = DegreeDistribution::new(weights.into_iter().map(|(d, w)| (d, w / sum))).unwrap();
            prop_assert_eq!(shares.node_degrees(count).len(), count);
            prop_assert_eq!(shares.to_string().parse(), Ok(shares));
        }
    }
}
