//! `--scheme marc`.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::entry::{Design, Entry};
use super::shared_flags::iterations;
use crate::code::marc::{BUILT_IN, MarcCode, MarcProfile, Relaying};
use crate::decode::Schedule;
use crate::error::bad_input;
use crate::scheme::marc::{Marc, MarcParameters};
use crate::scheme::{DestinationStrategy, Geometry, Purpose, SchemeSettings, Switch, name_of};
use crate::units::User;

pub(super) const ENTRY: Entry = Entry {
    flags: &[
        "code",
        "iterations",
        "schedule",
        "geometry",
        "destination",
        "relay",
    ],
    reads_matrix: true,
    lab_only: false,
    has_mcs_table: false,
    build,
};

/// Two graphs that wait for each other take longer than one.
const LAB_ITERATIONS: u32 = 200;
/// A node must answer in time, and a lost packet is sent again.
const AIR_ITERATIONS: u32 = 50;
/// A longer frame would not fit in a burst.
const MAX_AIR_SYMBOLS: usize = 27_648;
/// A packet is one frame.
const MIN_AIR_BITS: usize = 1024;

fn build(settings: &mut SchemeSettings, purpose: Purpose) -> Result<Design> {
    let name = settings
        .code
        .get_or_insert(BUILT_IN[0].0.to_owned())
        .clone();
    let profile = MarcProfile::named(&name)?;
    let mut description = profile.description();
    DestinationStrategy::check(settings.destination, profile.relay, &name)?;
    if let Relaying::Xor { .. } = profile.relay {
        let decoder = settings.destination.get_or_insert_default();
        description += &format!(", {} destination", name_of(decoder));
    }
    let is_relayed = *settings.relay.get_or_insert(Switch::On) == Switch::On;
    description += if is_relayed { "" } else { ", relay off" };
    let (geometry, usual_iterations) = match (purpose, settings.geometry) {
        (Purpose::Lab, _) => (*settings.geometry.get_or_insert_default(), LAB_ITERATIONS),
        (Purpose::Air, None) => (Geometry::default(), AIR_ITERATIONS),
        (Purpose::Air, Some(_)) => {
            return Err(bad_input!(
                "--geometry is for `pnc ber`; the software channel takes --snr, --power-ratio and --relay-gain"
            ));
        }
    };
    let parameters = MarcParameters {
        geometry,
        is_relayed,
        destination: settings.destination.unwrap_or_default(),
        iterations: iterations(settings, usual_iterations)?,
        schedule: *settings.schedule.get_or_insert(Schedule::Layered),
    };
    let code = MarcCode::new(profile).context(name)?;
    let sources = User::BOTH.map(|user| code.source(user).fingerprint());
    let agreement = [code.profile().to_toml().as_bytes(), sources.as_flattened()].concat();
    let marc = Arc::new(Marc::new(code, parameters)?);
    let (length, checks) = (marc.code().profile().length(), marc.code().relay_bits());
    let least_bits = User::BOTH.map(|user| marc.code().source(user).message_bits());
    let fits = length <= MAX_AIR_SYMBOLS
        && checks <= marc.room_for_checks()
        && least_bits[0].min(least_bits[1]) >= MIN_AIR_BITS;
    if purpose == Purpose::Air && !fits {
        return Err(bad_input!(
            "on the air, a design needs at most {MAX_AIR_SYMBOLS} symbols, at most {} checks of the relay, and messages of at least {MIN_AIR_BITS} bits",
            marc.room_for_checks()
        ));
    }
    Ok(Design {
        scheme: marc.clone(),
        marc: Some(marc),
        description,
        agreement,
        is_single_user: false,
    })
}
