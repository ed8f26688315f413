//! The MCS table that a link's settings stand for, and each entry's SNR thresholds.
//!
//! A threshold is the Es/N0 of each user at which half of the frames are lost on the AWGN channel
//! of `pnc ber`: known gains, equal powers, and at most 50 layered iterations of sum-product. What
//! a real receiver needs beyond that is learnt by the outer loop of link adaptation.
//!
//! `cargo test --release --lib mcs_thresholds -- --nocapture` measures the two tables below.

use std::sync::Arc;

use anyhow::Result;

use super::far_end::FarEnd;
use super::harq_code::HarqCode;
use super::mcs::{Mcs, Modes};
use crate::error::bad_input;
use crate::modem::Modulation::{self, Bpsk, Qam16, Qam64, Qpsk};
use crate::scheme::{Kind, Purpose, Rate, Scheme, SchemeSettings};
use crate::units::{Decibels, Snr, Station};
use crate::wire::Coding;

/// The number of frame lengths of a rate-compatible code, from its shortest to its whole. It is as
/// many as a header can name.
const NESTED_STEPS: usize = 16;

/// The gap to capacity at which one sender of the repeat-accumulate code loses a fifth of its
/// frames, as a straight line in the rate.
///
/// Its waterfall is shallower than the LDPC codes'. Taking a fifth in place of a half leaves its
/// thresholds about as far below a safe SNR as theirs.
fn nested_gap(rate: f64) -> Decibels {
    Decibels(2.05 - 1.1 * rate)
}

/// When an entry of [`LDPC_TABLE`] is in a link's table.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Listed {
    Always,
    /// Only if its modulation is asked for, since another entry carries as much at a lower SNR.
    OnRequest,
}

use Listed::{Always, OnRequest};

/// The modulation, the code rate as a fraction, when it is listed, and its three thresholds.
type Entry = (
    Modulation,
    [usize; 2],
    Listed,
    f64,
    Option<f64>,
    Option<f64>,
);

/// The binary LDPC codes. The thresholds are in dB, and are those of `pnc ber` with these flags:
///
/// 1. one sender: `--scheme p2p`;
/// 2. joint decoding at random phases: `--decoder auto --phase dither`;
/// 3. a pair in phase: `--decoder auto --phase 0`.
#[rustfmt::skip]
pub(super) const LDPC_TABLE: &[Entry] = &[
    (Bpsk, [1, 2], Always, -2.29, Some(-1.55), Some(-0.72)),
    (Bpsk, [2, 3], OnRequest, -0.14, Some(0.86), Some(0.94)),
    (Bpsk, [3, 4], OnRequest, 0.91, Some(2.05), Some(1.84)),
    (Bpsk, [5, 6], OnRequest, 2.08, Some(3.09), Some(2.82)),
    (Qpsk, [1, 4], Always, -2.76, Some(-2.08), Some(-1.88)),
    (Qpsk, [1, 3], Always, -1.29, Some(-0.39), Some(-0.22)),
    (Qpsk, [3, 8], Always, -0.79, Some(0.73), Some(0.71)),
    (Qpsk, [5, 12], Always, -0.27, Some(1.69), Some(1.39)),
    (Qpsk, [1, 2], Always, 0.87, Some(3.13), Some(2.39)),
    (Qpsk, [7, 12], Always, 1.93, Some(4.64), Some(3.21)),
    (Qpsk, [2, 3], Always, 2.96, Some(6.16), Some(4.08)),
    (Qpsk, [3, 4], Always, 4.06, Some(7.88), Some(4.95)),
    (Qpsk, [5, 6], Always, 5.21, Some(10.85), Some(5.93)),
    (Qam16, [1, 2], Always, 6.26, Some(16.28), None),
    (Qam16, [7, 12], Always, 7.56, Some(18.35), None),
    (Qam16, [2, 3], Always, 8.89, Some(20.33), None),
    (Qam16, [3, 4], Always, 10.24, Some(22.63), None),
    (Qam16, [5, 6], Always, 11.60, Some(25.07), None),
    (Qam64, [1, 2], OnRequest, 10.70, None, None),
    (Qam64, [7, 12], Always, 12.32, None, None),
    (Qam64, [2, 3], Always, 13.96, None, None),
    (Qam64, [3, 4], Always, 15.60, None, None),
    (Qam64, [5, 6], Always, 17.20, None, None),
];

/// The modular codes, each with its threshold for a pair in phase: `--scheme modular --phase 0`.
/// QPSK at rate 1/2 gains too little over the binary code to be listed.
#[rustfmt::skip]
pub(super) const MODULAR_TABLE: &[(Modulation, [usize; 2], f64)] = &[
    (Qpsk, [7, 12], 3.03),
    (Qpsk, [2, 3], 3.84),
    (Qpsk, [3, 4], 4.68),
    (Qpsk, [5, 6], 5.70),
    (Qam16, [1, 2], 7.08),
    (Qam16, [7, 12], 8.19),
    (Qam16, [2, 3], 9.32),
    (Qam16, [3, 4], 10.46),
    (Qam16, [5, 6], 11.70),
    (Qam64, [1, 2], 10.87),
    (Qam64, [7, 12], 12.47),
    (Qam64, [2, 3], 13.92),
    (Qam64, [3, 4], 15.36),
    (Qam64, [5, 6], 16.89),
];

// Four entries are listed only on request.
const _: () = assert!(LDPC_TABLE.len() - 4 + MODULAR_TABLE.len() <= Coding::MOST_ENTRIES);

/// Whether version 1 of the air interface had an entry. Its table was those, in the same order.
fn was_released(modulation: Modulation, rate: [usize; 2]) -> bool {
    match rate {
        [1, 2] | [2, 3] | [3, 4] => modulation != Qam64,
        [1, 3] => modulation == Qpsk,
        _ => false,
    }
}

/// The MCSs of HARQ: ever shorter prefixes of one code's frame.
fn nested(scheme: &Arc<dyn Scheme>, shortest: usize) -> Modes {
    let step = (scheme.symbols(Station::Relay) - shortest) / (NESTED_STEPS - 1);
    let planes = (scheme.constellation(Station::Relay).points().len() as f64).log2();
    let mcs = |index| {
        let mcs = Mcs {
            cut: index * step,
            ..Mcs::whole(scheme.clone(), String::new())
        };
        let rate = mcs.efficiency() / planes;
        Mcs {
            name: format!("rate {rate:.2}"),
            single_user_threshold: Snr(binary_limit(rate, planes).0 + nested_gap(rate).0),
            ..mcs
        }
    };
    Modes::of((0..NESTED_STEPS).map(mcs).collect())
}

/// The Es/N0 at which each of a symbol's binary planes can carry `rate`, by Brännström, Rasmussen
/// and Grant's fit to the inverse of the J function (2005).
fn binary_limit(rate: f64, planes: f64) -> Snr {
    let variance = (-(1.0 - rate.powf(1.0 / 1.1064)).log2() / 0.3073).powf(1.0 / 0.8935);
    Snr::from_linear(planes * variance / 8.0)
}

/// A link's MCSs, with their settings and description.
pub(crate) struct McsTable {
    pub(crate) modes: Modes,
    /// With every default filled in.
    pub(crate) settings: SchemeSettings,
    pub(crate) description: String,
    /// The bytes that go into the link's fingerprint, in version 1 of the air interface and in the
    /// current one.
    pub(crate) agreements: [Vec<u8>; 2],
    pub(crate) far_end: FarEnd,
}

impl McsTable {
    pub(crate) fn new(settings: &SchemeSettings) -> Result<Self> {
        let is_auto = settings.rate.is_some_and(Rate::is_auto);
        if is_auto && settings.is_marc() {
            return Self::for_destination(settings);
        }
        if is_auto && settings.has_mcs_table() {
            return Self::of_built_in_codes(settings);
        }
        let built = settings.build(Purpose::Air)?;
        let scheme = built.scheme();
        let modes = match scheme.shortest_frame().filter(|_| is_auto) {
            Some(shortest) => nested(&scheme, shortest),
            None => Modes::of(vec![Mcs::whole(scheme, name(built.settings()))]),
        };
        let agreement = [&built.fingerprint()[..], &[u8::from(is_auto)]].concat();
        Ok(Self {
            modes,
            settings: built.settings().clone(),
            description: built.description().to_owned(),
            agreements: [agreement.clone(), agreement],
            far_end: FarEnd::of(&built),
        })
    }

    /// One scheme that is not in the catalog.
    pub(crate) fn of_scheme(name: &str, scheme: Arc<dyn Scheme>) -> Self {
        Self {
            modes: Modes::of(vec![Mcs::whole(scheme, name.to_owned())]),
            settings: SchemeSettings {
                scheme: Some(name.to_owned()),
                ..SchemeSettings::default()
            },
            description: name.to_owned(),
            agreements: [name.into(), name.into()],
            far_end: FarEnd::OtherUser,
        }
    }

    /// The table of `--scheme marc --rate auto`, which has the codes of `ldpc`.
    fn for_destination(settings: &SchemeSettings) -> Result<Self> {
        if settings.relay.is_some() || settings.destination.is_some() || settings.geometry.is_some()
        {
            return Err(bad_input!(
                "--relay, --destination and --geometry are for the fixed designs of marc; with rate \
                 auto, --protocol direct leaves the relay out"
            ));
        }
        let scheme = Some(Kind::Ldpc.name().to_owned());
        let mut table = Self::of_built_in_codes(&SchemeSettings {
            scheme,
            ..settings.clone()
        })?;
        table.settings.scheme = Some(Kind::Marc.name().to_owned());
        table
            .agreements
            .iter_mut()
            .for_each(|it| it.extend(Kind::Marc.name().as_bytes()));
        table.far_end = FarEnd::AdaptiveDestination;
        Ok(table)
    }

    /// The table of `--rate auto`. It is the same for `ldpc` and `modular`, which only limit the
    /// entries that the relay chooses for a collision.
    fn of_built_in_codes(settings: &SchemeSettings) -> Result<Self> {
        if settings.code.is_some() {
            return Err(bad_input!(
                "rate auto chooses among the built-in codes, so it cannot go with a code of your own"
            ));
        }
        let shared = |given: crate::scheme::Modulations| {
            given.shared().ok_or_else(|| {
                bad_input!(
                    "rate auto needs one modulation for both users, or none, but it is {given}"
                )
            })
        };
        let only = settings.modulation.map(shared).transpose()?;
        let (mut entries, mut released, mut filled) = (Vec::new(), Vec::new(), settings.clone());
        let mut agreements = [Vec::new(), Vec::new()];
        for &(modulation, [bits, per], listed, single_user, joint, aligned) in LDPC_TABLE {
            if only.map_or(listed == OnRequest, |only| only != modulation) {
                continue;
            }
            let fixed = SchemeSettings {
                scheme: None,
                modulation: Some(modulation.into()),
                rate: Some(Rate::of(bits, per)),
                ..settings.clone()
            };
            let built = fixed.build(Purpose::Air)?;
            if was_released(modulation, [bits, per]) {
                released.push(entries.len() as u8);
                agreements[0].extend(built.fingerprint());
            }
            agreements[1].extend(built.fingerprint());
            entries.push(Mcs {
                single_user_threshold: Snr(single_user),
                joint_threshold: joint.map(Snr),
                aligned_threshold: aligned.map(Snr),
                harq: HarqCode::of(&built).map(Arc::new),
                ..Mcs::whole(built.scheme(), name(built.settings()))
            });
            filled = SchemeSettings {
                modulation: settings.modulation,
                rate: settings.rate,
                code: None,
                ..built.settings().clone()
            };
        }
        let general = entries.len();
        entries.extend(modular_entries(settings, only)?);
        if settings.is_modular() {
            // Refuses the flags that its codes do not take.
            SchemeSettings {
                rate: None,
                ..settings.clone()
            }
            .build(Purpose::Air)?;
        }
        filled.scheme = Some(
            settings
                .scheme
                .as_deref()
                .unwrap_or(Kind::ANY)
                .to_lowercase(),
        );
        if settings.is_modular() {
            (filled.decoder, filled.schedule, filled.adapters) = (None, None, None);
        }
        let choice = settings
            .modulation
            .map_or("modulation and rate".into(), |only| format!("{only}, rate"));
        Ok(Self {
            modes: Modes::new(entries, general, released),
            settings: filled,
            description: format!("LDPC, {choice} chosen by the relay"),
            agreements,
            far_end: FarEnd::OtherUser,
        })
    }
}

fn modular_entries(settings: &SchemeSettings, only: Option<Modulation>) -> Result<Vec<Mcs>> {
    let entry = |&(modulation, [bits, per], aligned): &(Modulation, [usize; 2], f64)| {
        let fixed = SchemeSettings {
            scheme: Some(Kind::Modular.name().to_owned()),
            modulation: Some(modulation.into()),
            rate: Some(Rate::of(bits, per)),
            algorithm: settings.algorithm,
            iterations: settings.iterations,
            ..SchemeSettings::default()
        };
        let built = fixed.build(Purpose::Air)?;
        Ok(Mcs {
            aligned_threshold: Some(Snr(aligned)),
            ..Mcs::whole(built.scheme(), name(built.settings()))
        })
    };
    let listed = MODULAR_TABLE
        .iter()
        .filter(|entry| only.is_none_or(|only| only == entry.0));
    listed.map(entry).collect()
}

/// The modulation and the rate, or else the scheme.
fn name(settings: &SchemeSettings) -> String {
    match settings.modulation.zip(settings.rate) {
        Some((modulation, rate)) if settings.is_modular() => format!("modular {modulation} {rate}"),
        Some((modulation, rate)) => format!("{modulation} {rate}"),
        None => settings.scheme.clone().unwrap_or_default(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_binary_limit_matches_the_published_capacities() {
        // BPSK needs an Eb/N0 of 0.19 dB at rate 1/2, and of 1.63 dB at rate 3/4.
        for (rate, ebn0) in [(0.5, 0.19), (0.75, 1.63)] {
            for planes in [1.0, 2.0] {
                assert!((binary_limit(rate, planes).to_ebn0(rate * planes).0 - ebn0).abs() < 0.03);
            }
        }
    }
}
