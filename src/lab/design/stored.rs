//! The JSON files of the design tools. Each holds a profile, under `lambda` and `rho`.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::code::Profile;
use crate::error::bad_input;
use crate::files::{OutputFile, read_text};

/// New fields do not raise it; a changed meaning does.
pub(super) const FORMAT_VERSION: u64 = 1;
/// A hundred times the largest that is written.
const MAX_BYTES: u64 = 1 << 20;

pub(crate) fn read_profile(path: &Path) -> Result<Profile> {
    let Profile { lambda, rho } = read(path, "a degree profile")?;
    Profile::new(lambda, rho).with_context(|| path.display().to_string())
}

pub(super) fn read<T: DeserializeOwned>(path: &Path, what: &str) -> Result<T> {
    let text = read_text(path, MAX_BYTES)?;
    let damaged = |cause: serde_json::Error| bad_input!("{}: not {what}: {cause}", path.display());
    let fields: serde_json::Value = serde_json::from_str(&text).map_err(damaged)?;
    let version = fields["format_version"].as_u64().unwrap_or_default();
    if version > FORMAT_VERSION {
        return Err(bad_input!(
            "{}: format version {version} is from a newer pnc; this one reads up to {FORMAT_VERSION}",
            path.display()
        ));
    }
    serde_json::from_str(&text).map_err(damaged)
}

pub(crate) fn write_json(path: &Path, content: &impl Serialize) -> Result<()> {
    let mut file = OutputFile::create(path)?;
    writeln!(file, "{}", serde_json::to_string_pretty(content)?)
        .with_context(|| format!("cannot write {}", path.display()))?;
    file.commit()
}
