//! Flags that are given by name, and parsed as on the command line.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use clap::{Arg, ArgAction, Args, Command};

use crate::cli::report_assumptions;
use crate::code::Code;
use crate::error::{Error, bad_input};
use crate::scheme::OwnCode;

/// A function returns its JSON, so it has no such flag.
const JSON: &str = "json";

/// A name is suggested for an unknown one from this Jaro similarity up, as by clap.
const SIMILAR: f64 = 0.7;

/// The flags of one command.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Flags {
    values: Vec<(String, Vec<String>)>,
    code: Option<OwnCode>,
}

impl Flags {
    /// Adds a flag by its name without the dashes, as in `power-ratio` or `power_ratio`.
    ///
    /// Several `values` repeat a flag that may be repeated, such as `tone`. For any other they are
    /// joined by commas. A flag that takes no value, such as `compare`, is `true` or `false`.
    pub fn with(mut self, name: &str, values: impl IntoIterator<Item: Into<String>>) -> Self {
        self.values.push((
            name.to_owned(),
            values.into_iter().map(Into::into).collect(),
        ));
        self
    }

    /// Gives the flag `code` a code in memory. Reports call it `name`.
    pub fn with_code(self, name: &str, code: Arc<Code>) -> Self {
        Self {
            code: Some(OwnCode(code)),
            ..self.with("code", [name])
        }
    }

    pub(super) fn code(&self) -> Option<&OwnCode> {
        self.code.as_ref()
    }

    /// `file` is the command's positional argument, if it has one.
    pub(super) fn parse<T: Args>(&self, file: Option<&Path>) -> Result<T> {
        report_assumptions();
        let command = T::augment_args(
            Command::new("pnc")
                .no_binary_name(true)
                .disable_help_flag(true),
        );
        let mut line = Vec::new();
        for (name, values) in &self.values {
            line.extend(
                spell(find(&command, name)?, name, values)?
                    .into_iter()
                    .map(OsString::from),
            );
        }
        line.extend(file.into_iter().flat_map(|file| ["--".into(), file.into()]));
        let parsed = command
            .try_get_matches_from(line)
            .and_then(|matches| T::from_arg_matches(&matches));
        parsed.map_err(|error| bad_input!("{}", cause(&error)))
    }
}

fn find<'a>(command: &'a Command, name: &str) -> Result<&'a Arg, Error> {
    let wanted = name.replace('_', "-");
    let known = || {
        (command.get_arguments())
            .filter_map(|flag| Some((flag.get_long().filter(|&long| long != JSON)?, flag)))
    };
    known()
        .find(|&(long, _)| long == wanted)
        .map(|(_, flag)| flag)
        .ok_or_else(|| {
            let scored = known().map(|(long, _)| (strsim::jaro(long, &wanted), long));
            let best = scored
                .filter(|&(score, _)| score > SIMILAR)
                .max_by(|a, b| a.0.total_cmp(&b.0));
            Error::UnknownFlag {
                name: name.to_owned(),
                similar: best.map(|(_, long)| long.to_owned()),
            }
        })
}

/// The words that a person would type.
fn spell(flag: &Arg, name: &str, values: &[String]) -> Result<Vec<String>, Error> {
    let long = format!("--{}", name.replace('_', "-"));
    match (flag.get_action(), values.join(",").as_str()) {
        (ArgAction::SetTrue, "true") => Ok(vec![long]),
        (ArgAction::SetTrue, "false") => Ok(Vec::new()),
        (ArgAction::SetTrue, other) => Err(Error::invalid(
            name,
            format!("is {other:?}, but must be true or false"),
        )),
        (ArgAction::Append, _) => Ok(values
            .iter()
            .map(|value| format!("{long}={value}"))
            .collect()),
        (_, joined) => Ok(vec![format!("{long}={joined}")]),
    }
}

/// Clap's message on one line, without its advice on the command line.
fn cause(error: &clap::Error) -> String {
    let text = error.render().to_string();
    let lines = text
        .lines()
        .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    let words: Vec<_> = lines.flat_map(str::split_whitespace).collect();
    words.join(" ").trim_start_matches("error: ").to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, PartialEq, clap::Args)]
    struct Example {
        #[arg(long)]
        power_ratio: Option<f64>,
        #[arg(long)]
        ppm: Option<String>,
        #[arg(long)]
        tone: Vec<String>,
        #[arg(long)]
        compare: bool,
    }

    #[test]
    fn lists_repeat_a_flag_or_are_joined_and_negative_values_are_no_flags() {
        let flags = Flags::default()
            .with("power_ratio", ["-2"])
            .with("ppm", ["-1", "2"])
            .with("tone", ["-3@1k", "0@2k"])
            .with("compare", ["true"]);
        let expected = Example {
            power_ratio: Some(-2.0),
            ppm: Some("-1,2".into()),
            tone: vec!["-3@1k".into(), "0@2k".into()],
            compare: true,
        };
        assert_eq!(flags.parse::<Example>(None).unwrap(), expected);
    }

    #[test]
    fn a_bad_flag_is_named_on_one_line() {
        for (name, value, expected) in [
            (
                "power_rato",
                "1",
                "there is no flag power_rato; did you mean power-ratio?",
            ),
            ("help", "true", "there is no flag help"),
            (
                "compare",
                "2",
                "compare is \"2\", but must be true or false",
            ),
            (
                "power-ratio",
                "x",
                "invalid value 'x' for '--power-ratio <POWER_RATIO>': invalid float literal",
            ),
        ] {
            let error = Flags::default()
                .with(name, [value])
                .parse::<Example>(None)
                .unwrap_err();
            assert_eq!(
                (error.to_string().as_str(), crate::is_bad_input(&error)),
                (expected, true)
            );
        }
    }
}
