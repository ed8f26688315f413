//! The design of a pair of source codes and the relay's checks, and its file.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::error::{bad_input, within};
use crate::files::{OutputFile, read_text};
use crate::units::{PerUser, User};

const FORMAT_VERSION: u64 = 1;
const MAX_FILE_BYTES: u64 = 1 << 16;
const MAX_BLOCKS: usize = 4096;
const MAX_CIRCULANT: usize = 256;
const MAX_LENGTH: usize = 100_000;
const MAX_CLASSES: usize = 256;
pub(crate) const MAX_DEGREE: usize = 30;

/// What `--code` calls each design that comes with the program. The first is the default.
pub(crate) const BUILT_IN: [(&str, &str); 3] = [
    ("marc-xor", include_str!("profiles/xor.toml")),
    ("marc-subcode", include_str!("profiles/subcode.toml")),
    ("marc-full", include_str!("profiles/full.toml")),
];

/// Checks and columns are counted in blocks of `circulant`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MarcProfile {
    format: u64,
    pub(crate) circulant: usize,
    /// The checks whose parities the relay forwards.
    pub(crate) relay_checks: usize,
    /// The checks of each source's own code.
    pub(crate) checks: PerUser<usize>,
    pub(crate) relay: Relaying,
    pub(crate) classes: Vec<ColumnClass>,
}

/// What the relay decodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "decodes", rename_all = "lowercase", deny_unknown_fields)]
pub(crate) enum Relaying {
    /// The XOR of the two words, by the checks that both codes have.
    Xor { shared_checks: usize },
    /// Both words, of unrelated codes. The forwarded checks that are not on A's word are on B's.
    Both { checks_on_a: usize },
}

/// Columns that have one degree in A's matrix, and one in B's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ColumnClass {
    pub(crate) columns: usize,
    pub(crate) degrees: PerUser<usize>,
}

impl MarcProfile {
    pub(crate) fn is_built_in(name: &str) -> bool {
        BUILT_IN.iter().any(|(own, _)| *own == name)
    }

    /// A built-in design, or a file.
    pub(crate) fn named(name: &str) -> Result<Self> {
        let text = match BUILT_IN.iter().find(|(own, _)| *own == name) {
            Some((_, text)) => (*text).to_owned(),
            None if Path::new(name).exists() => read_text(Path::new(name), MAX_FILE_BYTES)?,
            None => {
                let names = BUILT_IN.map(|(name, _)| name).join(", ");
                return Err(bad_input!(
                    "{name:?} is neither a file nor one of the MARC designs {names}"
                ));
            }
        };
        Self::parse(&text).with_context(|| name.to_owned())
    }

    fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            format: u64,
        }
        if text.trim().is_empty() {
            return Err(bad_input!("the file is empty, and not a MARC design"));
        }
        // A design that was copied from a web page has its spaces as non-breaking ones.
        let text = &text.replace('\u{a0}', " ");
        let invalid = |cause| bad_input!("not a MARC design: {cause}");
        let Versioned { format } = toml::from_str(text).map_err(invalid)?;
        if format > FORMAT_VERSION {
            return Err(bad_input!(
                "format {format} is from a newer pnc; this one reads up to {FORMAT_VERSION}"
            ));
        }
        let profile: Self = toml::from_str(text).map_err(invalid)?;
        profile.check().map(|()| profile)
    }

    pub(crate) fn write(&self, path: &Path) -> Result<()> {
        let mut file = OutputFile::create(path)?;
        let written = file.write_all(self.to_toml().as_bytes());
        written.with_context(|| format!("cannot write {}", path.display()))?;
        file.commit()
    }

    /// The file's text. Each class gets one line, where the `toml` crate would write a table.
    pub(crate) fn to_toml(&self) -> String {
        let pair = |pair: PerUser<usize>| format!("{{ a = {}, b = {} }}", pair.a, pair.b);
        let relay = match self.relay {
            Relaying::Xor { shared_checks } => format!("\"xor\", shared_checks = {shared_checks}"),
            Relaying::Both { checks_on_a } => format!("\"both\", checks_on_a = {checks_on_a}"),
        };
        let class = |class: &ColumnClass| {
            let (columns, degrees) = (class.columns, pair(class.degrees));
            format!("  {{ columns = {columns}, degrees = {degrees} }},\n")
        };
        format!(
            "format = {FORMAT_VERSION}\ncirculant = {}\nchecks = {}\nrelay_checks = {}\n\
             relay = {{ decodes = {relay} }}\nclasses = [\n{}]\n",
            self.circulant,
            pair(self.checks),
            self.relay_checks,
            self.classes.iter().map(class).collect::<String>()
        )
    }

    /// Refuses counts that no code can have.
    pub(crate) fn check(&self) -> Result<()> {
        check_count("circulant", self.circulant, 2, MAX_CIRCULANT)?;
        check_count("the number of classes", self.classes.len(), 1, MAX_CLASSES)?;
        for class in &self.classes {
            check_count("columns", class.columns, 1, MAX_BLOCKS)?;
        }
        let columns = self.columns();
        check_count("the sum of columns", columns, 3, MAX_BLOCKS)?;
        check_count("the length", self.length(), 3, MAX_LENGTH)?;
        check_count("checks.a", self.checks.a, 2, columns - 1)?;
        check_count("checks.b", self.checks.b, 2, columns - 1)?;
        self.check_relay()?;
        for user in User::BOTH {
            let most = self.rows(user).min(MAX_DEGREE);
            for class in &self.classes {
                check_count("a degree", class.degrees[user], 2, most)?;
            }
        }
        Ok(())
    }

    fn check_relay(&self) -> Result<()> {
        let (PerUser { a, b }, forwarded) = (self.checks, self.relay_checks);
        let room = |own: usize| self.columns() - 1 - own;
        match self.relay {
            Relaying::Both { checks_on_a } => {
                check_count(
                    "relay_checks",
                    forwarded,
                    1,
                    self.columns().min(room(a) + room(b)),
                )?;
                let least = forwarded.saturating_sub(room(b));
                check_count("checks_on_a", checks_on_a, least, forwarded.min(room(a)))
            }
            Relaying::Xor { .. } if self.classes.iter().any(|c| c.degrees.a != c.degrees.b) => Err(
                bad_input!("a relay that decodes the XOR needs the same degrees for a and b"),
            ),
            Relaying::Xor { shared_checks } => {
                // The relay forwards every check that only one source has.
                check_count(
                    "relay_checks",
                    forwarded,
                    a.abs_diff(b).max(1),
                    self.columns(),
                )?;
                let least = (a + b).saturating_sub(forwarded).div_ceil(2);
                check_count("shared_checks", shared_checks, least.max(2), a.min(b))?;
                check_count("relay_checks", forwarded, 1, room(shared_checks))
            }
        }
    }

    pub(crate) fn columns(&self) -> usize {
        self.classes.iter().map(|class| class.columns).sum()
    }

    /// Symbols that each source sends.
    pub(crate) fn length(&self) -> usize {
        self.columns() * self.circulant
    }

    /// Checks for each symbol of a source.
    pub(crate) fn share(&self, checks: usize) -> f64 {
        checks as f64 / self.columns() as f64
    }

    /// Block rows of the matrix that a source's checks are cut from.
    pub(crate) fn rows(&self, user: User) -> usize {
        match self.relay {
            Relaying::Xor { shared_checks } => shared_checks,
            Relaying::Both { .. } => self.checks[user],
        }
    }

    /// Blocks in that matrix that are not zero.
    pub(crate) fn edges(&self, user: User) -> usize {
        let edges = |class: &ColumnClass| class.columns * class.degrees[user];
        self.classes.iter().map(edges).sum()
    }

    /// A summary in one line.
    pub(crate) fn description(&self) -> String {
        let rate = |checks| 1.0 - self.share(checks);
        let relay = match self.relay {
            Relaying::Xor { shared_checks } => format!("the XOR at {:.3}", rate(shared_checks)),
            Relaying::Both { .. } => "both".to_owned(),
        };
        format!(
            "MARC, {} symbols at rates {:.2} and {:.2}, relay decodes {relay} and adds {} checks",
            self.length(),
            rate(self.checks.a),
            rate(self.checks.b),
            self.relay_checks * self.circulant
        )
    }
}

fn check_count(name: &str, value: usize, least: usize, most: usize) -> Result<()> {
    within(name, value as f64, least as f64..=most as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_built_in_design_has_the_papers_sum_rate_and_reads_back() {
        for (name, _) in BUILT_IN {
            let profile = MarcProfile::named(name).unwrap();
            let shares = [profile.checks.a + profile.checks.b, profile.relay_checks];
            for (checks, expected) in shares.into_iter().zip([2.0 - 1.39, 0.4]) {
                assert!((profile.share(checks) - expected).abs() < 0.002, "{name}");
            }
            for space in [" ", "\u{a0}"] {
                let text = profile.to_toml().replace(' ', space);
                assert_eq!(MarcProfile::parse(&text).unwrap(), profile);
            }
        }
    }

    #[test]
    fn a_design_that_cannot_exist_is_refused_by_its_field() {
        let text = MarcProfile::named("marc-subcode").unwrap().to_toml();
        for (from, to, expected) in [
            ("format = 1", "format = 2\nnew = 1", "from a newer pnc"),
            ("circulant = 16", "circulant = 0", "circulant is 0"),
            ("shared_checks = 89", "shared_checks = 90", "from 47 to 89"),
            ("a = 2, b = 2", "a = 2, b = 3", "the same degrees"),
            ("a = 2, b = 2", "a = 1, b = 1", "a degree is 1"),
            ("relay_checks", "relay_cheks", "line 4"),
            ("= 178", "= 9", "relay_checks is 9, but must be from 93"),
            (&text, "\n", "the file is empty"),
        ] {
            let error = MarcProfile::parse(&text.replace(from, to)).unwrap_err();
            assert!(error.to_string().contains(expected), "{to}: {error}");
        }
    }
}
