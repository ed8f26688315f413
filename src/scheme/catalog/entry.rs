//! What the catalog knows of each scheme.

use std::fmt::Display;
use std::sync::Arc;

use anyhow::Result;

use crate::error::bad_input;
use crate::scheme::marc::Marc;
use crate::scheme::{Purpose, Scheme, SchemeSettings};

pub(in crate::scheme) struct Entry {
    /// The link flags that it takes. Any other is refused.
    pub(super) flags: &'static [&'static str],
    /// Whether `--code` may be the path of a file.
    pub(in crate::scheme) reads_matrix: bool,
    pub(super) lab_only: bool,
    /// Whether `--rate auto` chooses among modulations and built-in codes.
    pub(in crate::scheme) has_mcs_table: bool,
    /// Checks the flags' values, fills in the defaults of those left out, and builds.
    pub(in crate::scheme) build: fn(&mut SchemeSettings, Purpose) -> Result<Design>,
}

/// What an [`Entry`] builds.
#[derive(Clone)]
pub(in crate::scheme) struct Design {
    pub(in crate::scheme) scheme: Arc<dyn Scheme>,
    /// One line for people.
    pub(in crate::scheme) description: String,
    /// All that two nodes must agree on. It is hashed, so its form must never change.
    pub(in crate::scheme) agreement: Vec<u8>,
    pub(in crate::scheme) is_single_user: bool,
    /// The same scheme, if it has a destination besides its relay.
    pub(in crate::scheme) marc: Option<Arc<Marc>>,
}

impl Entry {
    pub(in crate::scheme) fn check_flags(
        &self,
        name: &str,
        settings: &SchemeSettings,
    ) -> Result<()> {
        refuse_other_flags(settings, self.flags, format_args!("the scheme {name}"))
    }
}

/// The settings' own serialisation lists the flags, so a new one cannot be ignored by mistake.
pub(super) fn refuse_other_flags(
    settings: &SchemeSettings,
    allowed: &[&str],
    subject: impl Display,
) -> Result<()> {
    let values = serde_json::to_value(settings)?;
    let given = values
        .as_object()
        .into_iter()
        .flatten()
        .filter(|(_, value)| !value.is_null());
    let mut flags = given.map(|(key, _)| key.replace('_', "-"));
    match flags.find(|flag| flag != "scheme" && !allowed.contains(&flag.as_str())) {
        Some(flag) => Err(bad_input!(
            "--{flag} does not apply to {subject}, which takes --{}",
            allowed.join(", --")
        )),
        None => Ok(()),
    }
}
