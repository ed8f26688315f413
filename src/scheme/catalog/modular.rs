//! `--scheme modular`.

use std::sync::Arc;

use anyhow::Result;

use super::entry::{Design, Entry};
use super::shared_flags::{algorithm, iterations};
use crate::code::{MODULAR_RATES, ModularCode, Modulus};
use crate::error::bad_input;
use crate::modem::Modulation;
use crate::scheme::modular::Modular;
use crate::scheme::{Purpose, Rate, SchemeSettings};

pub(super) const ENTRY: Entry = Entry {
    flags: &["modulation", "rate", "algorithm", "iterations"],
    reads_matrix: false,
    lab_only: false,
    has_mcs_table: true,
    build,
};

const DEFAULT_ITERATIONS: u32 = 50;

fn build(settings: &mut SchemeSettings, purpose: Purpose) -> Result<Design> {
    let modulations = *settings.modulation.get_or_insert(Modulation::Qpsk.into());
    let modulus = modulations
        .shared()
        .and_then(|shared| Modulus::of_label(shared.bits()));
    let modulus = modulus.ok_or_else(|| {
        bad_input!(
            "the scheme modular cannot carry {modulations}: both users need the same of qpsk, \
             16qam or 64qam, for Z2, Z4 or Z8"
        )
    })?;
    let rates = MODULAR_RATES.map(|[above, below]| Rate::of(above, below));
    let asked = settings.rate.unwrap_or(rates[0]);
    let place = rates
        .iter()
        .position(|rate| rate.value().is_some_and(|rate| asked.is_near(rate)));
    let place = place.ok_or_else(|| {
        let rates = rates.map(|rate| rate.to_string()).join(", ");
        bad_input!("--rate is {asked}, but the modular codes have rates {rates}")
    })?;
    settings.rate = Some(rates[place]);
    let (code, iterations) = (
        ModularCode::built_in(modulus, place),
        iterations(settings, DEFAULT_ITERATIONS)?,
    );
    Ok(Design {
        description: format!(
            "{modulus} LDPC ({}, {}), {modulations}",
            code.length(),
            code.message_digits()
        ),
        agreement: code.definition(),
        is_single_user: false,
        marc: None,
        scheme: Arc::new(Modular::new(
            code,
            algorithm(settings, purpose),
            iterations,
            purpose,
        )),
    })
}
