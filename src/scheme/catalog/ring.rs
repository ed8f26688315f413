//! `--scheme ring`.

use std::sync::Arc;

use anyhow::Result;

use super::entry::{Design, Entry};
use super::shared_flags::{NO_CODE, settle_rate};
use crate::code::{Field, RingCode};
use crate::error::{bad_input, within};
use crate::scheme::ring::{self, Ring, RingParameters};
use crate::scheme::{Coefficients, Purpose, Rate, RelayStrategy, SchemeSettings, Switch, name_of};

pub(super) const ENTRY: Entry = Entry {
    flags: &[
        "q",
        "code",
        "coefficients",
        "decoder",
        "rate",
        "message-bits",
        "adapters",
        "modulation",
    ],
    reads_matrix: false,
    lab_only: false,
    has_mcs_table: false,
    build,
};

/// The trellis has little strength, so on the air a longer frame is lost too often.
const AIR_BITS: usize = 2048;
/// The length of the frames that the figures in docs/schemes.md rest on.
const LAB_DIGITS: usize = 100;
const MAX_BITS: f64 = 65_536.0;
/// For each thread's decoder.
const MAX_MEBIBYTES: usize = 256;

fn build(settings: &mut SchemeSettings, purpose: Purpose) -> Result<Design> {
    let field = Field::chosen(settings.q)?;
    let q = *settings.q.insert(field.size() as u32);
    if let Some(modulation) = settings.modulation {
        return Err(bad_input!(
            "the scheme ring cannot carry {modulation}: it sends 9-QAM, 25-QAM or 49-QAM, which \
             --q 3, 5 or 7 chooses; leave --modulation out"
        ));
    }
    let code = code(settings, field)?;
    let message_bits = *settings.message_bits.get_or_insert(match purpose {
        Purpose::Air => AIR_BITS,
        Purpose::Lab => ring::bits_in(field, LAB_DIGITS),
    });
    within("--message-bits", message_bits as f64, 1.0..=MAX_BITS)?;
    let decoder = *settings.decoder.get_or_insert(RelayStrategy::Joint);
    let adapters = *settings.adapters.get_or_insert(Switch::On);
    let parameters = RingParameters {
        field,
        message_bits,
        coefficients: coefficients(settings, decoder)?,
        decoder,
        adapters: adapters == Switch::On,
        purpose,
    };
    check_matrix(&parameters, code.is_some())?;
    let scheme = Ring::new(parameters, code.as_ref());
    let mebibytes = scheme.decoder_bytes() >> 20;
    if mebibytes > MAX_MEBIBYTES {
        return Err(bad_input!(
            "--message-bits is {message_bits}, for which this code's decoder needs {mebibytes} MiB; \
             the limit is {MAX_MEBIBYTES} MiB"
        ));
    }
    let code = code.map_or("uncoded".to_owned(), |code| code.to_string());
    Ok(Design {
        scheme: Arc::new(scheme),
        description: format!(
            "Z{q} {code}, {}-QAM, {} decoder, {} coefficients",
            q * q,
            name_of(&decoder),
            name_of(&parameters.coefficients)
        ),
        agreement: format!("{q} {code} {message_bits} {adapters}").into_bytes(),
        is_single_user: false,
        marc: None,
    })
}

fn code(settings: &mut SchemeSettings, field: Field) -> Result<Option<RingCode>> {
    let code = match settings.code.as_deref() {
        Some(name) if NO_CODE.contains(&name) => None,
        Some(text) => Some(RingCode::parse(text, field)?),
        None if settings.rate.is_some_and(|rate| rate.is_near(1.0)) => None,
        None => Some(RingCode::usual(field)),
    };
    let (name, rate, subject) = match &code {
        Some(code) => (code.to_string(), Rate::of(1, 2), "a ring code"),
        None => (NO_CODE[0].to_owned(), Rate::of(1, 1), "an uncoded frame"),
    };
    settings.code = Some(name);
    settle_rate(settings, rate, subject).map(|()| code)
}

fn check_matrix(parameters: &RingParameters, is_coded: bool) -> Result<()> {
    let problem = if parameters.coefficients != Coefficients::Matrix {
        return Ok(());
    } else if parameters.purpose == Purpose::Air {
        "works only in `pnc ber`: on the air a frame has room for one coefficient"
    } else if is_coded {
        "needs --code none: a coded symbol has a message digit on one axis only"
    } else if parameters.decoder == RelayStrategy::Separate {
        "weighs both users' symbols together, so --decoder cannot be separate"
    } else {
        return Ok(());
    };
    Err(bad_input!("--coefficients matrix {problem}"))
}

fn coefficients(settings: &mut SchemeSettings, decoder: RelayStrategy) -> Result<Coefficients> {
    if decoder != RelayStrategy::Xor {
        return Ok(*settings.coefficients.get_or_insert(Coefficients::Best));
    }
    match *settings.coefficients.get_or_insert(Coefficients::Fixed) {
        Coefficients::Fixed => Ok(Coefficients::Fixed),
        _ => Err(bad_input!(
            "--decoder xor decodes the plain sum on one trellis, so --coefficients can only be fixed"
        )),
    }
}
