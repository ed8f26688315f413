//! A config's text, so that every error message can name its line.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::de::{DeTable, Deserializer};

use crate::error::{BadInput, Error, bad_input};
use crate::files::read_text;

/// A config with a comment on every key is a few kilobytes.
const MAX_BYTES: u64 = 1 << 20;

/// The newest version of the config format. A file that states none is of version 1.
const VERSION: u64 = 1;

/// A known key is suggested for a misspelt one if their normalised Damerau-Levenshtein similarity
/// is at least this. Chosen by hand: a lower value suggests unrelated keys.
const MIN_SIMILARITY: f64 = 0.6;

/// How serde starts its error message about a key that it does not know.
const UNKNOWN_KEY: &str = "unknown field";

/// A config's path, and the line number of each key.
#[derive(Debug)]
pub(in crate::testbed) struct ConfigSource {
    pub(in crate::testbed) path: PathBuf,
    /// By dotted name, tables included.
    lines: HashMap<String, usize>,
}

impl ConfigSource {
    pub(in crate::testbed) fn read<T: DeserializeOwned>(path: &Path) -> Result<(T, Self)> {
        Self::parse(path, &read_text(path, MAX_BYTES)?)
    }

    fn parse<T: DeserializeOwned>(path: &Path, text: &str) -> Result<(T, Self)> {
        let mut source = Self {
            path: path.to_owned(),
            lines: HashMap::new(),
        };
        let newlines: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line_of = |span: Range<usize>| newlines.partition_point(|&at| at < span.start) + 1;
        let table = DeTable::parse(text).map_err(|error| {
            let line = error.span().map(line_of);
            let quoted = line
                .and_then(|line| text.lines().nth(line - 1))
                .unwrap_or_default();
            let quoted: String = quoted.trim().chars().take(60).collect();
            source.error_at(line, format!("{}, in `{quoted}`", error.message()))
        })?;
        source.index("", table.get_ref(), &line_of);
        // A newer file may have keys that are unknown here, so its version is looked at first.
        if let Some(version) = table.get_ref().get("version") {
            let number = version.get_ref().as_integer();
            source.check_version(number.and_then(|number| number.as_str().parse().ok()))?;
        }
        let value = T::deserialize(Deserializer::from(table));
        let value = value.map_err(|error| {
            // An error message about the whole file comes with an empty span at its start.
            let span = error.span().filter(|span| span.end > 0);
            source.explain(error.message(), span.map(line_of))
        })?;
        Ok((value, source))
    }

    /// Deserialises a table key by key, to find the line of an error. Serde loses positions in a
    /// type with a flattened field.
    pub(in crate::testbed) fn table<T>(&self, name: &str, table: toml::Table) -> Result<T>
    where
        T: Default + Serialize + DeserializeOwned,
    {
        let defaults = serde_json::to_value(T::default())?;
        let known = defaults
            .as_object()
            .into_iter()
            .flat_map(|keys| keys.keys());
        let known: String = known.map(|key| format!(" `{key}`")).collect();
        for (key, value) in table.clone() {
            let line = self.lines.get(&dotted(name, &key)).copied();
            let Err(error) = T::deserialize(toml::Table::from_iter([(key, value)])) else {
                continue;
            };
            let hint = if error.message().starts_with(UNKNOWN_KEY) {
                &known
            } else {
                ""
            };
            return Err(self.explain(&format!("{}{hint}", error.message()), line));
        }
        let line = self.lines.get(name).copied();
        T::deserialize(table).map_err(|error| self.explain(error.message(), line))
    }

    /// Adds the file and line to an error whose message starts with a key of one of `tables`.
    pub(in crate::testbed) fn locate(
        &self,
        tables: &[&str],
        error: anyhow::Error,
    ) -> anyhow::Error {
        let message = &match (error.downcast_ref(), error.downcast_ref::<Error>()) {
            (Some(BadInput(message)), _) => message.clone(),
            (None, Some(typed)) => typed.to_string(),
            (None, None) => return error,
        };
        let (key, rest) = message.split_once(' ').unwrap_or((message, ""));
        let key = key.trim_start_matches("--").replace('-', "_");
        let mut names = tables.iter().chain([&""]).map(|table| dotted(table, &key));
        match names.find_map(|name| self.lines.get_key_value(&name)) {
            Some((name, &line)) => self.error_at(Some(line), format!("{name} {rest}")),
            None => {
                let line = tables.iter().find_map(|table| self.lines.get(*table));
                self.error_at(line.copied(), message.clone())
            }
        }
    }

    pub(in crate::testbed) fn error_at(
        &self,
        line: Option<usize>,
        problem: String,
    ) -> anyhow::Error {
        let line = line.map(|line| format!(":{line}")).unwrap_or_default();
        bad_input!("{}{line}: {problem}", self.path.display())
    }

    fn index(&mut self, within: &str, table: &DeTable, line_of: &impl Fn(Range<usize>) -> usize) {
        for (key, value) in table {
            let name = dotted(within, key.get_ref());
            if let Some(inner) = value.get_ref().as_table() {
                self.index(&name, inner, line_of);
            }
            self.lines.insert(name, line_of(key.span()));
        }
    }

    fn check_version(&self, version: Option<u64>) -> Result<()> {
        let problem = match version {
            Some(1..=VERSION) => return Ok(()),
            Some(newer @ 1..) => format!(
                "this is a version {newer} config, but this pnc reads up to version {VERSION}; \
                 install a newer pnc"
            ),
            _ => format!("version must be a whole number, such as {VERSION}"),
        };
        Err(self.error_at(self.lines.get("version").copied(), problem))
    }

    /// Rewords one of serde's messages, which put every name between backticks.
    fn explain(&self, message: &str, line: Option<usize>) -> anyhow::Error {
        let names: Vec<_> = message.split('`').skip(1).step_by(2).collect();
        let on_line = self.lines.iter().filter(|(_, at)| Some(**at) == line);
        let key = on_line
            .map(|(name, _)| name.as_str())
            .min()
            .unwrap_or("the file");
        let problem = match names[..] {
            [unknown, ref known @ ..] if message.starts_with(UNKNOWN_KEY) => {
                format!("unknown key `{unknown}`; {}", suggest(unknown, known))
            }
            [unknown, ref known @ ..] if message.starts_with("unknown variant") => {
                format!("{key} cannot be {unknown:?}; {}", suggest(unknown, known))
            }
            [missing] if message.starts_with("missing field") => format!("{key} lacks `{missing}`"),
            _ => format!("{key}: {}", without_type_names(message)),
        };
        self.error_at(line, problem)
    }
}

fn without_type_names(message: &str) -> String {
    let plain = match message.rsplit_once(", expected ") {
        Some((_, "struct PerUser")) => "a value for each user, as in { a = 1, b = 2 }",
        Some((_, "u8")) => "a whole number from 0 to 255",
        Some((_, "u32" | "u64" | "usize")) => "a whole number from 0 up",
        Some((_, "f64")) => "a number",
        Some((_, other)) if other.starts_with("struct ") => "a table",
        _ => return message.into(),
    };
    format!("expected {plain}")
}

fn dotted(table: &str, key: &str) -> String {
    format!("{table}.{key}").trim_start_matches('.').into()
}

fn suggest(unknown: &str, known: &[&str]) -> String {
    let typed: String = unknown.to_lowercase().chars().take(40).collect();
    let similarity = |name: &str| {
        match name.contains(&typed) || typed.contains(name) {
            true if typed.len().min(name.len()) > 3 => MIN_SIMILARITY,
            _ => 0.0,
        }
        .max(strsim::normalized_damerau_levenshtein(&typed, name))
    };
    let scored = known.iter().rev().map(|name| (similarity(name), name));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((score, name)) if score >= MIN_SIMILARITY => format!("did you mean `{name}`?"),
        _ => format!("the choices here are {}", known.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[derive(Debug, serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Empty {}

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn whatever_follows_comments_is_refused_with_a_line_after_them(
            comments in 0..5usize,
            text in "[a-cé\\[`=\"][a-cé\\[\\]{}`=\".,1 \n]{0,20}",
        ) {
            let file = "# note\n".repeat(comments) + &text;
            let error = ConfigSource::parse::<Empty>(Path::new("f"), &file).unwrap_err().to_string();
            let line: usize = error.split(':').nth(1).unwrap().parse().unwrap();
            prop_assert!(line > comments && line <= file.lines().count() + 1, "{error}");
        }
    }
}
