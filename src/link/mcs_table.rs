//! The MCS table that a link's settings stand for, and the SNR that each entry needs.

use std::f64::consts::E;
use std::sync::Arc;

use anyhow::Result;

use super::collect::far_end::far_end_of;
use super::far_end::{FarEnd, OtherUser};
use super::mcs::{Mcs, Modes};
use crate::error::bad_input;
use crate::modem::Modulation;
use crate::scheme::{Purpose, Rate, Scheme, SchemeSettings};
use crate::units::{Snr, Station};

/// Frame lengths between a rate-compatible code's shortest and its whole, both included: as many as
/// a header can name.
const NESTED_STEPS: usize = 16;

/// What a repeat-accumulate code of some thousand bits needs beyond capacity, for one sender,
/// with the channel estimated. It was tuned for goodput on the default channel.
const NESTED_GAP_DB: f64 = 2.3;

/// The LDPC table: each MCS's modulation and rate, and the Es/N0 that one sender and that a
/// collision need. That is where `pnc ber --phase dither` loses about one frame in thirty, plus
/// 0.2 dB for estimating the channel.
const LDPC_TABLE: [(Modulation, [usize; 2], f64, f64); 10] = [
    (Modulation::Bpsk, [1, 2], -1.5, -1.0),
    (Modulation::Bpsk, [2, 3], 0.5, 1.4),
    (Modulation::Bpsk, [3, 4], 1.6, 2.6),
    (Modulation::Qpsk, [1, 3], -0.6, 0.3),
    (Modulation::Qpsk, [1, 2], 1.6, 3.7),
    (Modulation::Qpsk, [2, 3], 3.5, 6.8),
    (Modulation::Qpsk, [3, 4], 4.6, 8.6),
    (Modulation::Qam16, [1, 2], 7.0, 17.1),
    (Modulation::Qam16, [2, 3], 9.5, 21.2),
    (Modulation::Qam16, [3, 4], 10.9, 23.4),
];

/// Fitted to where one sender's packets begin to fail under the indoor echoes.
fn ldpc_knee(modulation: Modulation) -> Snr {
    Snr(match modulation {
        Modulation::Bpsk => -0.7,
        Modulation::Qpsk => 2.3,
        Modulation::Qam16 => 9.0,
    })
}

/// Ever shorter beginnings of one code's frame.
fn nested(scheme: &Arc<dyn Scheme>, shortest: usize) -> Modes {
    let step = (scheme.symbols(Station::Relay) - shortest) / (NESTED_STEPS - 1);
    let planes = (scheme.constellation(Station::Relay).points().len() as f64).log2();
    let needed_at = |rate| Snr(binary_limit(rate, planes).0 + NESTED_GAP_DB);
    let mcs = |index| {
        let mcs = Mcs {
            cut: index * step,
            ..Mcs::whole(scheme.clone())
        };
        let needed = needed_at(mcs.efficiency() / planes);
        Mcs {
            alone: needed,
            together: needed,
            knee: needed_at(1.0 - 1.0 / E),
            ..mcs
        }
    };
    Modes((0..NESTED_STEPS).map(mcs).collect())
}

/// The Es/N0 at which each of a symbol's binary planes can carry `rate`, by Brännström, Rasmussen
/// and Grant's fit to the inverse of the J function (2005).
fn binary_limit(rate: f64, planes: f64) -> Snr {
    let variance = (-(1.0 - rate.powf(1.0 / 1.1064)).log2() / 0.3073).powf(1.0 / 0.8935);
    Snr::from_linear(planes * variance / 8.0)
}

/// A link's MCSs, and what there is to say about them.
pub(super) struct McsTable {
    pub(super) modes: Modes,
    /// With every default filled in.
    pub(super) settings: SchemeSettings,
    pub(super) description: String,
    /// What two nodes must agree on.
    pub(super) agreement: Vec<u8>,
    pub(super) far_end: Box<dyn FarEnd>,
}

impl McsTable {
    pub(super) fn new(settings: &SchemeSettings) -> Result<Self> {
        let is_auto = settings.rate.is_some_and(Rate::is_auto);
        if is_auto && settings.has_mcs_table() {
            return Self::of_ldpc(settings);
        }
        let built = settings.build(Purpose::Air)?;
        let scheme = built.scheme();
        let modes = match scheme.shortest_frame().filter(|_| is_auto) {
            Some(shortest) => nested(&scheme, shortest),
            None => scheme.into(),
        };
        let agreement = [&built.fingerprint()[..], &[u8::from(is_auto)]].concat();
        Ok(Self {
            modes,
            settings: built.settings().clone(),
            description: built.description().to_owned(),
            agreement,
            far_end: far_end_of(&built),
        })
    }

    fn of_ldpc(settings: &SchemeSettings) -> Result<Self> {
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
        let (mut modes, mut agreement, mut filled) = (Vec::new(), Vec::new(), settings.clone());
        for (modulation, [bits, per], alone, together) in LDPC_TABLE {
            // QPSK carries as much as BPSK's higher rates, and stands echoes far better.
            let is_outdone = modulation == Modulation::Bpsk && 2 * bits > per;
            if only.map_or(is_outdone, |only| only != modulation) {
                continue;
            }
            let fixed = SchemeSettings {
                modulation: Some(modulation.into()),
                rate: Some(Rate::of(bits, per)),
                ..settings.clone()
            };
            let built = fixed.build(Purpose::Air)?;
            modes.push(Mcs {
                alone: Snr(alone),
                together: Snr(together),
                knee: ldpc_knee(modulation),
                ..Mcs::whole(built.scheme())
            });
            agreement.extend(built.fingerprint());
            filled = SchemeSettings {
                modulation: settings.modulation,
                rate: settings.rate,
                code: None,
                ..built.settings().clone()
            };
        }
        let choice = settings
            .modulation
            .map_or("modulation and rate".into(), |only| format!("{only}, rate"));
        Ok(Self {
            modes: Modes(modes.into()),
            settings: filled,
            description: format!("LDPC, {choice} chosen by the relay"),
            agreement,
            far_end: Box::new(OtherUser),
        })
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
