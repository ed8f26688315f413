//! The JSON files of the design tools. Each holds a profile, under `lambda` and `rho`.

use std::path::Path;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;

use crate::code::Profile;
use crate::error::bad_input;
use crate::files::read_text;
use crate::lab::ber::check_format_version;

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
    check_format_version(path, fields["format_version"].as_u64().unwrap_or_default())?;
    serde_json::from_str(&text).map_err(damaged)
}
