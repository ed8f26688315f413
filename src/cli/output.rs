//! Results go to standard output and everything else to standard error. A closed pipe is no panic.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;

/// The version of the JSON reports. It rises when a field changes its meaning, but not for a new
/// field.
const REPORT_FORMAT: u32 = 1;

/// Prints a result for people, and a newline.
pub(super) fn print(result: impl Display) -> Result<()> {
    match writeln!(io::stdout(), "{result}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}

/// Prints a result as one JSON object.
pub(super) fn print_json(result: &impl Serialize) -> Result<()> {
    print(serde_json::to_string_pretty(result)?)
}

/// A report, preceded by the versions of its format and of the program.
#[derive(Serialize)]
pub(super) struct Versioned<T> {
    format_version: u32,
    version: &'static str,
    #[serde(flatten)]
    report: T,
}

impl<T> Versioned<T> {
    pub(super) fn new(report: T) -> Self {
        Self {
            format_version: REPORT_FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            report,
        }
    }
}

/// A report as one JSON object.
pub(super) fn json_report(report: &impl Serialize) -> Result<String> {
    Ok(serde_json::to_string_pretty(&Versioned::new(report))?)
}

pub(super) fn print_report(report: &impl Serialize) -> Result<()> {
    print(json_report(report)?)
}

/// Prints a line of progress or a warning.
pub(super) fn note(line: impl Display) {
    // With standard error gone there is nowhere left to complain.
    let _ = writeln!(io::stderr(), "{line}");
}

/// Reports the file that a command has written.
pub(super) fn announce(path: &Path, json: bool) -> Result<()> {
    if json {
        return print_json(&serde_json::json!({ "file": path.to_string_lossy() }));
    }
    print(format_args!("wrote {}", path.display()))
}
