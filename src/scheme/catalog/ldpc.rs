//! `--scheme ldpc`.

use std::sync::Arc;

use anyhow::Result;

use super::entry::{Design, Entry};
use super::shared_flags::{algorithm, iterations, modulations, relay_decoder, settle_rate};
use crate::code::{BuiltIn, Code};
use crate::decode::{Algorithm, Schedule};
use crate::error::bad_input;
use crate::scheme::MAX_PACKET_CELLS;
use crate::scheme::{
    Ldpc, LdpcParameters, Purpose, Rate, RelayStrategy, SchemeSettings, Switch, name_of,
};

pub(super) const ENTRY: Entry = Entry {
    flags: &[
        "modulation",
        "code",
        "lifting",
        "rate",
        "decoder",
        "algorithm",
        "iterations",
        "schedule",
        "adapters",
    ],
    reads_matrix: true,
    lab_only: false,
    has_mcs_table: true,
    build,
};

/// The codes that `--rate` chooses from, the slowest first.
const BY_RATE: &[BuiltIn] = &[
    BuiltIn::Quarter,
    BuiltIn::Third,
    BuiltIn::ThreeEighths,
    BuiltIn::FiveTwelfths,
    BuiltIn::Half,
    BuiltIn::SevenTwelfths,
    BuiltIn::TwoThirds,
    BuiltIn::ThreeQuarters,
    BuiltIn::FiveSixths,
];
const DEFAULT_ITERATIONS: u32 = 50;

fn build(settings: &mut SchemeSettings, purpose: Purpose) -> Result<Design> {
    if settings.algorithm == Some(Algorithm::MinSum) {
        let decoder = *settings.decoder.get_or_insert(RelayStrategy::Xor);
        if matches!(decoder, RelayStrategy::Joint | RelayStrategy::Auto) {
            return Err(bad_input!(
                "--algorithm min-sum decodes binary words, so it goes with --decoder xor or separate, \
                 and not {}; --algorithm auto goes with any",
                name_of(&decoder)
            ));
        }
    }
    let decoder = relay_decoder(settings, purpose);
    let mut design = design(settings, purpose, decoder)?;
    design.description += &format!(", {} decoder", name_of(&decoder));
    Ok(design)
}

pub(super) fn design(
    settings: &mut SchemeSettings,
    purpose: Purpose,
    decoder: RelayStrategy,
) -> Result<Design> {
    let modulations = modulations(settings, purpose);
    let adapters = *settings.adapters.get_or_insert(Switch::On);
    let iterations = iterations(settings, DEFAULT_ITERATIONS)?;
    let algorithm = algorithm(settings, purpose);
    if algorithm != Algorithm::SumProduct && settings.schedule == Some(Schedule::Flooding) {
        return Err(bad_input!(
            "--algorithm {} is layered, so --schedule flooding needs --algorithm sum-product",
            name_of(&algorithm)
        ));
    }
    let code = code(settings, purpose)?;
    let (n, k) = (code.sent_bits(), code.message_bits());
    Ok(Design {
        description: format!("LDPC ({n}, {k}), {modulations}"),
        agreement: [
            format!("{modulations} {adapters} ").as_bytes(),
            &code.fingerprint(),
        ]
        .concat(),
        is_single_user: false,
        marc: None,
        scheme: Arc::new(Ldpc::new(LdpcParameters {
            code,
            modulations: modulations.0,
            decoder,
            algorithm,
            iterations,
            schedule: *settings.schedule.get_or_insert(Schedule::Layered),
            adapters: adapters == Switch::On,
        })),
    })
}

fn code(settings: &mut SchemeSettings, purpose: Purpose) -> Result<Arc<Code>> {
    let name = match settings.code.clone() {
        Some(name) => name,
        None => built_in_of_rate(settings.rate)?.name().to_owned(),
    };
    // Drawing a long matrix takes a minute, and its name gives the length beforehand.
    if let Some((_, length)) = crate::code::Profile::with_length(&name)
        && purpose == Purpose::Air
        && length > MAX_PACKET_CELLS
    {
        return Err(bad_input!(
            "a packet of the code {name} takes {length} symbols, but at most {MAX_PACKET_CELLS} fit in a burst"
        ));
    }
    let code = match &settings.own_code {
        Some(own) => own.0.clone(),
        None => Code::named(&name, settings.lifting)?,
    };
    settle_rate(settings, rate_of(&code), &name)?;
    settings.code = Some(name);
    Ok(code)
}

fn built_in_of_rate(rate: Option<Rate>) -> Result<BuiltIn> {
    let Some(rate) = rate else {
        return Ok(BuiltIn::Half);
    };
    let found = BY_RATE.iter().copied().find(|built_in| {
        let (n, k) = built_in.size();
        rate.is_near(k as f64 / n as f64)
    });
    found.ok_or_else(|| {
        let rates = BY_RATE.iter().map(|built_in| rate_of(&built_in.code()).to_string());
        bad_input!(
            "--rate is {rate}, but the built-in codes have rates {}; for another, give a matrix with --code",
            rates.collect::<Vec<_>>().join(", ")
        )
    })
}

fn rate_of(code: &Code) -> Rate {
    Rate::of(code.message_bits(), code.sent_bits())
}
