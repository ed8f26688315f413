//! `--scheme ra`.

use std::sync::Arc;

use anyhow::Result;

use super::entry::{Design, Entry};
use super::shared_flags::{iterations, modulations, relay_decoder};
use crate::code::Puncture;
use crate::decode::{Accumulator, Effort, Schedule};
use crate::error::{bad_input, within};
use crate::modem::Modulation;
use crate::scheme::ra::{Ra, RaParameters};
use crate::scheme::{
    Interleaver, PunctureAt, Purpose, Rate, RelayStrategy, SchemeSettings, Switch, name_of,
};

pub(super) const ENTRY: Entry = Entry {
    flags: &[
        "modulation",
        "rate",
        "message-bits",
        "decoder",
        "iterations",
        "schedule",
        "adapters",
        "repeat",
        "puncture",
        "puncture-at",
        "puncture-share",
        "interleaver",
        "code-seed",
        "arithmetic-sum",
    ],
    reads_matrix: false,
    lab_only: false,
    has_mcs_table: false,
    build,
};

/// This and the next two are the values of You, Xie, Chen and Lin.
const DEFAULT_REPEAT: usize = 3;
const HIGHEST_RATE: f64 = 0.9;
const LAB_PLANE_BITS: usize = 512;
const DEFAULT_ITERATIONS: u32 = 100;
/// A burst holds four such frames at rate 1/3, and twelve at the highest.
const AIR_PLANE_BITS: usize = 2048;
const MESSAGE_BITS: std::ops::RangeInclusive<f64> = 16.0..=65_536.0;

fn build(settings: &mut SchemeSettings, purpose: Purpose) -> Result<Design> {
    let parameters = parameters(settings, purpose)?;
    check_puncturing(&parameters, purpose)?;
    let scheme = Ra::new(parameters);
    let RaParameters {
        plane_bits,
        repeat,
        sent,
        ..
    } = parameters;
    let (modulation, puncture) = (
        name_of(&parameters.modulation),
        name_of(&parameters.puncture),
    );
    if purpose == Purpose::Air && !scheme.is_decodable() {
        return Err(bad_input!(
            "with --puncture {puncture}, no frame of rate {} can be decoded even without noise; \
             lower --rate, or take --puncture systematic, which reaches {HIGHEST_RATE}",
            Rate::of(plane_bits, sent)
        ));
    }
    let (at, interleaver) = (
        name_of(&parameters.puncture_at),
        name_of(&parameters.interleaver),
    );
    let at = match settings.puncture_share {
        Some(share) => format!("{at}, {share} of it at a"),
        None => at,
    };
    let length = match parameters.shortest_frame {
        Some(shortest) => format!("{shortest} to {sent}"),
        None => sent.to_string(),
    };
    let pattern = match parameters.puncture_at {
        _ if sent == repeat * plane_bits && parameters.puncture != Puncture::Systematic => "",
        PunctureAt::Relay => &format!(", {puncture} puncturing"),
        _ => &format!(", {puncture} puncturing at {at}"),
    };
    let decoder = match parameters.arithmetic_sum {
        true => "arithmetic-sum".to_owned(),
        false => name_of(&parameters.decoder),
    };
    let seed = (parameters.code_seed).map_or(String::new(), |seed| format!(", code seed {seed}"));
    let adapters = parameters.adapters;
    Ok(Design {
        scheme: Arc::new(scheme),
        description: format!(
            "RA ({length}, {plane_bits}){pattern}{seed}, {modulation}, {decoder} decoder"
        ),
        agreement: format!(
            "{modulation} {adapters} {plane_bits} {repeat} {length} {puncture} {at} {interleaver}{seed}"
        )
        .into_bytes(),
        is_single_user: false,
        marc: None,
    })
}

fn parameters(settings: &mut SchemeSettings, purpose: Purpose) -> Result<RaParameters> {
    let (plane_bits, puncture, interleaver) = match purpose {
        Purpose::Air => (AIR_PLANE_BITS, Puncture::Systematic, Interleaver::Fixed),
        Purpose::Lab => (LAB_PLANE_BITS, Puncture::Cls, Interleaver::Fresh),
    };
    if settings.schedule == Some(Schedule::Flooding) {
        return Err(bad_input!(
            "the scheme ra decodes along its accumulator, so --schedule can only be layered"
        ));
    }
    let modulation = modulation(settings, purpose)?;
    let plane_bits = self::plane_bits(settings, modulation, plane_bits)?;
    let repeat = *settings.repeat.get_or_insert(DEFAULT_REPEAT);
    within(
        "--repeat",
        repeat as f64,
        2.0..=Accumulator::MAX_REPEAT as f64,
    )?;
    let rate = *settings.rate.get_or_insert(Rate::of(1, repeat));
    let symbols_at = |rate: f64| (plane_bits as f64 / rate).round() as usize;
    let decoder = relay_decoder(settings, purpose);
    let arithmetic_sum = arithmetic_sum(settings, decoder, purpose)?;
    let (interleaver, code_seed) = interleaver_and_seed(settings, interleaver, purpose)?;
    Ok(RaParameters {
        modulation,
        plane_bits,
        repeat,
        sent: symbols_at(lowest_rate_in_use(rate, repeat)?),
        shortest_frame: rate.is_auto().then(|| symbols_at(HIGHEST_RATE)),
        puncture: *settings.puncture.get_or_insert(puncture),
        puncture_at: *settings.puncture_at.get_or_insert(PunctureAt::Relay),
        share_of_a: share_of_a(settings)?,
        interleaver,
        code_seed,
        decoder,
        arithmetic_sum,
        effort: Effort {
            iterations: iterations(settings, DEFAULT_ITERATIONS)?,
            gives_up: decoder == RelayStrategy::Auto,
        },
        adapters: *settings.adapters.get_or_insert(Switch::On) == Switch::On,
    })
}

fn interleaver_and_seed(
    settings: &mut SchemeSettings,
    usual: Interleaver,
    purpose: Purpose,
) -> Result<(Interleaver, Option<u64>)> {
    if purpose == Purpose::Air && settings.code_seed.is_some() {
        return Err(bad_input!(
            "--code-seed works only in `pnc ber`: on the air all nodes have the same fixed code"
        ));
    }
    let usual = settings.code_seed.map_or(usual, |_| Interleaver::Seeded);
    match (
        *settings.interleaver.get_or_insert(usual),
        settings.code_seed,
    ) {
        (Interleaver::Seeded, _) => Ok((
            Interleaver::Seeded,
            Some(*settings.code_seed.get_or_insert(1)),
        )),
        (other, None) => Ok((other, None)),
        (other, Some(_)) => Err(bad_input!(
            "--code-seed picks the code of --interleaver seeded, and has no effect on --interleaver {}",
            name_of(&other)
        )),
    }
}

/// Whether the three-state decoder is asked for. It switches the adapters off.
fn arithmetic_sum(
    settings: &mut SchemeSettings,
    decoder: RelayStrategy,
    purpose: Purpose,
) -> Result<bool> {
    if settings.arithmetic_sum != Some(Switch::On) {
        return Ok(false);
    }
    let problem = if purpose == Purpose::Air {
        "works only in `pnc ber`"
    } else if decoder != RelayStrategy::Joint {
        "is a form of the joint decoder, so --decoder can only be joint"
    } else if *settings.adapters.get_or_insert(Switch::Off) == Switch::On {
        "needs --adapters off: with them, the received level does not show the sum of the bits"
    } else {
        return Ok(true);
    };
    Err(bad_input!("--arithmetic-sum {problem}"))
}

fn modulation(settings: &mut SchemeSettings, purpose: Purpose) -> Result<Modulation> {
    let modulations = modulations(settings, purpose);
    match modulations.shared() {
        Some(shared @ (Modulation::Bpsk | Modulation::Qpsk)) => Ok(shared),
        _ => Err(bad_input!(
            "the scheme ra carries bpsk or qpsk, the same for both users; ldpc can carry {modulations}"
        )),
    }
}

fn plane_bits(
    settings: &mut SchemeSettings,
    modulation: Modulation,
    usual: usize,
) -> Result<usize> {
    let planes = modulation.bits();
    let bits = *settings.message_bits.get_or_insert(usual * planes);
    within("--message-bits", bits as f64, MESSAGE_BITS)?;
    if !bits.is_multiple_of(planes) {
        return Err(bad_input!(
            "--message-bits is {bits}, but qpsk carries two equal codewords: give an even number"
        ));
    }
    Ok(bits / planes)
}

fn lowest_rate_in_use(rate: Rate, repeat: usize) -> Result<f64> {
    let mother = 1.0 / repeat as f64;
    match rate.value() {
        Some(value) if (mother..=HIGHEST_RATE).contains(&value) => Ok(value),
        Some(_) if !rate.is_near(mother) => Err(bad_input!(
            "--rate is {rate}, but the scheme ra has rates from its mother code's 1/{repeat} up to \
             {HIGHEST_RATE}; --repeat N makes the mother code's 1/N"
        )),
        _ => Ok(mother),
    }
}

fn share_of_a(settings: &SchemeSettings) -> Result<f64> {
    match (settings.puncture_at, settings.puncture_share) {
        (Some(PunctureAt::Both), Some(share)) => {
            within("--puncture-share", share, 0.0..=1.0).map(|()| share)
        }
        (_, Some(_)) => Err(bad_input!("--puncture-share needs --puncture-at both")),
        (Some(PunctureAt::A), None) => Ok(1.0),
        (Some(PunctureAt::B), None) => Ok(0.0),
        (_, None) => Ok(0.5),
    }
}

fn check_puncturing(parameters: &RaParameters, purpose: Purpose) -> Result<()> {
    let is_shared = parameters.puncture_at == PunctureAt::Relay;
    let is_one_sided = matches!(parameters.puncture_at, PunctureAt::A | PunctureAt::B);
    let skipped = parameters.skipped();
    let problem = if purpose == Purpose::Air && !is_shared {
        "on the air both users skip the same symbols, so --puncture-at can only be relay".to_owned()
    } else if purpose == Purpose::Air && parameters.interleaver != Interleaver::Fixed {
        "on the air --interleaver can only be fixed".to_owned()
    } else if parameters.shortest_frame.is_some() && !parameters.puncture.nests() {
        "--rate auto needs patterns that nest: --puncture systematic, gs or random".to_owned()
    } else if !is_shared && parameters.puncture == Puncture::Systematic {
        "--puncture systematic is the same for both users; for --puncture-at, take cls, gs or random"
            .to_owned()
    } else if is_one_sided && 2 * parameters.sent < parameters.repeat * parameters.plane_bits + 2 {
        format!(
            "one user alone can puncture only to a --rate below {}",
            Rate::of(2, parameters.repeat)
        )
    } else if !is_shared && skipped.a.max(skipped.b) + 2 > parameters.repeat * parameters.plane_bits
    {
        "at this --rate, that --puncture-share would leave one user nothing to send".to_owned()
    } else {
        return Ok(());
    };
    Err(bad_input!("{problem}"))
}
