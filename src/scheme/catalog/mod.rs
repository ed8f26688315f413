//! The schemes that `--scheme` can name. A new one is an [`Entry`], and its line in [`ENTRIES`].

mod ldpc;
mod marc;
mod p2p;
mod ra;
mod ring;
mod uncoded;

use std::fmt::Display;
use std::sync::Arc;

use anyhow::Result;
use clap::builder::{PossibleValue, PossibleValuesParser};

use super::marc::Marc;
use super::{Modulations, Purpose, Rate, RelayStrategy, Scheme, SchemeSettings};
use crate::error::{bad_input, within};
use crate::modem::Modulation;

/// The first is the default.
const ENTRIES: &[Entry] = &[
    ldpc::ENTRY,
    ra::ENTRY,
    ring::ENTRY,
    uncoded::ENTRY,
    p2p::ENTRY,
    marc::ENTRY,
];

/// What `--code` takes for no code at all.
const NO_CODE: [&str; 2] = ["none", "uncoded"];
const MAX_ITERATIONS: f64 = 10_000.0;

pub(super) struct Entry {
    pub(super) name: &'static str,
    /// For `--help`.
    summary: &'static str,
    /// The link flags that it takes. Any other is refused.
    flags: &'static [&'static str],
    /// Whether `--code` may be the path of a file.
    pub(super) reads_matrix: bool,
    lab_only: bool,
    /// Whether `--rate auto` chooses among modulations and built-in codes.
    pub(super) has_mcs_table: bool,
    /// Checks the flags' values, fills in the defaults of those left out, and builds.
    pub(super) build: fn(&mut SchemeSettings, Purpose) -> Result<Design>,
}

/// What an [`Entry`] builds.
#[derive(Clone)]
pub(super) struct Design {
    pub(super) scheme: Arc<dyn Scheme>,
    /// One line for people.
    pub(super) description: String,
    /// All that two nodes must agree on. It is hashed, so its form must never change.
    pub(super) agreement: Vec<u8>,
    pub(super) is_single_user: bool,
    /// The same scheme, if it has a destination besides its relay.
    pub(super) marc: Option<Arc<Marc>>,
}

pub(super) fn name_parser() -> PossibleValuesParser {
    let names = ENTRIES
        .iter()
        .map(|entry| PossibleValue::new(entry.name).help(entry.summary));
    PossibleValuesParser::new(names)
}

pub(super) fn find(name: Option<&str>, purpose: Purpose) -> Result<&'static Entry> {
    let name = name.unwrap_or(ENTRIES[0].name);
    let is_allowed = |entry: &&Entry| purpose == Purpose::Lab || !entry.lab_only;
    let problem = match ENTRIES
        .iter()
        .find(|entry| entry.name.eq_ignore_ascii_case(name))
    {
        Some(entry) if is_allowed(&entry) => return Ok(entry),
        Some(_) => "works only in `pnc ber`",
        None => "does not exist",
    };
    let allowed: Vec<_> = ENTRIES
        .iter()
        .filter(is_allowed)
        .map(|entry| entry.name)
        .collect();
    Err(bad_input!(
        "the scheme {name:?} {problem}; choose from {}",
        allowed.join(", ")
    ))
}

impl Entry {
    pub(super) fn check_flags(&self, settings: &SchemeSettings) -> Result<()> {
        refuse_other_flags(
            settings,
            self.flags,
            format_args!("the scheme {}", self.name),
        )
    }
}

/// The settings' own serialisation lists the flags, so a new one cannot be ignored by mistake.
fn refuse_other_flags(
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

fn modulations(settings: &mut SchemeSettings, purpose: Purpose) -> Modulations {
    *settings.modulation.get_or_insert(match purpose {
        Purpose::Air => Modulation::Qpsk.into(),
        Purpose::Lab => Modulation::Bpsk.into(),
    })
}

fn relay_decoder(settings: &mut SchemeSettings, purpose: Purpose) -> RelayStrategy {
    *settings.decoder.get_or_insert(match purpose {
        Purpose::Air => RelayStrategy::Auto,
        Purpose::Lab => RelayStrategy::Joint,
    })
}

fn iterations(settings: &mut SchemeSettings, usual: u32) -> Result<u32> {
    let iterations = *settings.iterations.get_or_insert(usual);
    within("--iterations", iterations.into(), 1.0..=MAX_ITERATIONS).map(|()| iterations)
}

/// Records the rate that other flags imply, unless `--rate` contradicts it.
fn settle_rate(settings: &mut SchemeSettings, actual: Rate, subject: impl Display) -> Result<()> {
    match settings.rate.replace(actual) {
        Some(asked) if !actual.value().is_some_and(|actual| asked.is_near(actual)) => Err(
            bad_input!("--rate is {asked}, but {subject} has rate {actual}; leave --rate out"),
        ),
        _ => Ok(()),
    }
}
