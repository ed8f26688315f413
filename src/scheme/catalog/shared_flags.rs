//! The defaults and checks of the flags that several schemes take.

use std::fmt::Display;

use anyhow::Result;

use crate::decode::{Algorithm, Schedule};
use crate::error::{bad_input, within};
use crate::modem::Modulation;
use crate::scheme::{Modulations, Purpose, Rate, RelayStrategy, SchemeSettings};

/// What `--code` takes for no code at all.
pub(super) const NO_CODE: [&str; 2] = ["none", "uncoded"];

const MAX_ITERATIONS: f64 = 10_000.0;

pub(super) fn modulations(settings: &mut SchemeSettings, purpose: Purpose) -> Modulations {
    *settings.modulation.get_or_insert(match purpose {
        Purpose::Air => Modulation::Qpsk.into(),
        Purpose::Lab => Modulation::Bpsk.into(),
    })
}

pub(super) fn relay_decoder(settings: &mut SchemeSettings, purpose: Purpose) -> RelayStrategy {
    *settings.decoder.get_or_insert(match purpose {
        Purpose::Air => RelayStrategy::Auto,
        Purpose::Lab => RelayStrategy::Joint,
    })
}

/// It stays out of the settings unless it was given, so that they read as they always have.
pub(crate) fn algorithm(settings: &SchemeSettings, purpose: Purpose) -> Algorithm {
    settings
        .algorithm
        .unwrap_or(match (purpose, settings.schedule) {
            (Purpose::Lab, _) | (_, Some(Schedule::Flooding)) => Algorithm::SumProduct,
            (Purpose::Air, _) => Algorithm::Auto,
        })
}

pub(super) fn iterations(settings: &mut SchemeSettings, usual: u32) -> Result<u32> {
    let iterations = *settings.iterations.get_or_insert(usual);
    within("--iterations", iterations.into(), 1.0..=MAX_ITERATIONS).map(|()| iterations)
}

/// Records the rate that other flags imply, unless `--rate` contradicts it.
pub(super) fn settle_rate(
    settings: &mut SchemeSettings,
    actual: Rate,
    subject: impl Display,
) -> Result<()> {
    match settings.rate.replace(actual) {
        Some(asked) if !actual.value().is_some_and(|actual| asked.is_near(actual)) => Err(
            bad_input!("--rate is {asked}, but {subject} has rate {actual}; leave --rate out"),
        ),
        _ => Ok(()),
    }
}
