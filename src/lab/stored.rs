//! The laboratory's JSON files: results, checkpoints, degree profiles and claims.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::error::bad_input;
use crate::files::OutputFile;

/// New fields do not raise it; a changed meaning does.
pub(super) const FORMAT_VERSION: u64 = 1;
/// Room for ten times the largest sweep.
pub(super) const MAX_BYTES: u64 = 64 << 20;

/// Refuses a file from a release that has changed what its fields mean. One that names no version
/// was written by hand.
pub(super) fn check_version(path: &Path, version: &str) -> Result<()> {
    let name = path.display();
    match version.parse::<f64>() {
        _ if version.is_empty() => Ok(()),
        Ok(number) if number.fract() == 0.0 && number > FORMAT_VERSION as f64 => Err(bad_input!(
            "{name}: format version {number} is from a newer pnc; this one reads up to {FORMAT_VERSION}"
        )),
        Ok(number) if number.fract() == 0.0 && number >= 1.0 => Ok(()),
        _ => Err(bad_input!(
            "{name}: format_version must be a whole number from 1 to {FORMAT_VERSION}"
        )),
    }
}

/// `text` is that of the file `path`, which should be `what`.
pub(super) fn parse_json<T: DeserializeOwned>(path: &Path, text: &str, what: &str) -> Result<T> {
    let damaged = |cause| bad_input!("{}: not {what}: {cause}", path.display());
    if text.trim().is_empty() {
        return Err(bad_input!("{} is empty, and not {what}", path.display()));
    }
    let fields: Value = serde_json::from_str(text).map_err(damaged)?;
    check_version(path, &plain(&fields["format_version"]))?;
    // From the text again, since only that gives an error its line.
    serde_json::from_str(text).map_err(damaged)
}

pub(crate) fn write_json(path: &Path, content: &impl Serialize) -> Result<()> {
    write_whole(path, |file| {
        serde_json::to_writer_pretty(&mut *file, content)?;
        Ok(writeln!(file)?)
    })
}

pub(super) fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut OutputFile) -> Result<()>,
) -> Result<()> {
    let mut file = OutputFile::create(path)?;
    write(&mut file).with_context(|| format!("cannot write {}", path.display()))?;
    file.commit()
}

/// A value without JSON's quotes; nothing for null.
pub(super) fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// A spreadsheet would run a file's name as a formula if it began like one.
pub(super) fn csv_cell(value: &Value) -> String {
    match value.as_str() {
        Some(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => format!("'{text}"),
        _ => plain(value),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_that_cannot_be_read_is_not_taken_for_the_first() {
        let read = |version| {
            let text = format!(r#"{{"format_version": {version}}}"#);
            parse_json::<Value>(Path::new("f"), &text, "a result")
        };
        assert!(read("1").is_ok() && read("1.0").is_ok());
        for (version, cause) in [
            ("2.0", "version 2 is from a newer pnc"),
            ("\"2\"", "version 2 is from a newer pnc"),
            ("\"2.1.0\"", "whole number"),
            ("0", "whole number"),
        ] {
            let message = read(version).unwrap_err().to_string();
            assert!(message.contains(cause), "{version}: {message}");
        }
    }
}
