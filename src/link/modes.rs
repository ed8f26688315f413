//! The ways in which a link may code a payload. A fixed rate has one; `--rate auto` has a ladder.

use std::f64::consts::E;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;

use crate::error::bad_input;
use crate::modem::Modulation;
use crate::scheme::marc::Marc;
use crate::scheme::{Purpose, Rate, Scheme, SchemeSettings};
use crate::units::{Snr, Station, User};

/// Frame lengths between a rate-compatible code's shortest and its whole, both included: as many as
/// a header can name.
const NESTED_STEPS: usize = 16;

/// What a repeat-accumulate code of some thousand bits needs beyond capacity, for one sender,
/// with the channel estimated. It was tuned for goodput on the default channel.
const NESTED_GAP_DB: f64 = 2.3;

/// The LDPC ladder: each mode's modulation and rate, and the Es/N0 that one sender and that a
/// collision need. That is where `pnc ber --phase dither` loses about one frame in thirty, plus
/// 0.2 dB for estimating the channel.
const LDPC_LADDER: [(Modulation, [usize; 2], f64, f64); 10] = [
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

/// One way of coding a payload.
#[derive(Clone)]
pub(super) struct Mode {
    pub(super) scheme: Arc<dyn Scheme>,
    /// Symbols that are left off the end of each frame.
    cut: usize,
    /// The Es/N0 that one sender needs.
    pub(super) alone: Snr,
    /// The Es/N0 that each user of a collision needs.
    pub(super) together: Snr,
    /// The Es/N0 by which a lone sender's subcarrier has about 1 - 1/e of the information that it
    /// can hold.
    pub(super) knee: Snr,
}

impl Mode {
    fn whole(scheme: Arc<dyn Scheme>) -> Self {
        Self {
            scheme,
            cut: 0,
            alone: Snr::default(),
            together: Snr::default(),
            knee: Snr::default(),
        }
    }

    /// Symbols that are sent of each frame.
    pub(super) fn symbols(&self, from: Station) -> usize {
        self.scheme.symbols(from) - self.cut
    }

    /// Information bits in a symbol, as the mean of the two users.
    pub(super) fn efficiency(&self) -> f64 {
        let of = |user| {
            self.scheme.message_bits(Station::User(user)) as f64
                / self.symbols(Station::User(user)) as f64
        };
        (of(User::A) + of(User::B)) / 2.0
    }
}

/// How a burst's payload is coded. It travels in the header's [`coding`](crate::modem::Header::coding).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Coding {
    /// The mode of its new frames.
    pub(crate) mode: u8,
    /// Increments of earlier frames, which come before those.
    pub(super) increments: u8,
}

impl Coding {
    pub(super) const MAX_INCREMENTS: u8 = 7;
}

impl From<u8> for Coding {
    fn from(field: u8) -> Self {
        Self {
            mode: field & 0xf,
            increments: field >> 4,
        }
    }
}

impl From<Coding> for u8 {
    fn from(coding: Coding) -> Self {
        coding.mode | coding.increments << 4
    }
}

/// The schemes that a link's bursts choose from, the most robust first. One scheme converts into
/// this, and [`Link::modes`](super::Link::modes) gives a link's.
#[derive(Clone)]
pub struct Modes(Arc<[Mode]>);

impl From<Arc<dyn Scheme>> for Modes {
    fn from(scheme: Arc<dyn Scheme>) -> Self {
        Self(Arc::new([Mode::whole(scheme)]))
    }
}

impl Modes {
    pub(super) fn all(&self) -> &[Mode] {
        &self.0
    }

    pub(super) fn get(&self, mode: u8) -> Option<&Mode> {
        self.0.get(usize::from(mode))
    }

    /// The first mode's scheme, which is the only one at a fixed rate.
    pub(crate) fn most_robust(&self) -> &Arc<dyn Scheme> {
        &self.0[0].scheme
    }

    /// Each mode's scheme.
    pub fn schemes(&self) -> impl Iterator<Item = &Arc<dyn Scheme>> {
        self.0.iter().map(|mode| &mode.scheme)
    }

    /// Symbols by which each mode's frame extends the next one's; zero unless the modes nest.
    pub(super) fn increment(&self) -> usize {
        self.get(1).map_or(0, |second| second.cut)
    }

    /// The symbols that extend a frame from the mode above `to`.
    pub(super) fn increment_to(&self, to: u8, from: Station) -> Option<Range<usize>> {
        let end = self.get(to)?.symbols(from);
        Some(end.checked_sub(self.increment())?..end)
    }

    /// Ever shorter beginnings of one code's frame.
    fn nested(scheme: &Arc<dyn Scheme>, shortest: usize) -> Self {
        let step = (scheme.symbols(Station::Relay) - shortest) / (NESTED_STEPS - 1);
        let planes = (scheme.constellation(Station::Relay).points().len() as f64).log2();
        let needed_at = |rate| Snr(binary_limit(rate, planes).0 + NESTED_GAP_DB);
        let mode = |index| {
            let mode = Mode {
                cut: index * step,
                ..Mode::whole(scheme.clone())
            };
            let needed = needed_at(mode.efficiency() / planes);
            Mode {
                alone: needed,
                together: needed,
                knee: needed_at(1.0 - 1.0 / E),
                ..mode
            }
        };
        Self((0..NESTED_STEPS).map(mode).collect())
    }
}

/// The Es/N0 at which each of a symbol's binary planes can carry `rate`, by Brännström, Rasmussen
/// and Grant's fit to the inverse of the J function (2005).
fn binary_limit(rate: f64, planes: f64) -> Snr {
    let variance = (-(1.0 - rate.powf(1.0 / 1.1064)).log2() / 0.3073).powf(1.0 / 0.8935);
    Snr::from_linear(planes * variance / 8.0)
}

/// A link's modes, and what there is to say about them.
pub(super) struct Ladder {
    pub(super) modes: Modes,
    /// With every default filled in.
    pub(super) settings: SchemeSettings,
    pub(super) description: String,
    /// What two nodes must agree on.
    pub(super) agreement: Vec<u8>,
    /// The one scheme, if it has a destination.
    pub(super) marc: Option<Arc<Marc>>,
}

impl Ladder {
    pub(super) fn new(settings: &SchemeSettings) -> Result<Self> {
        let is_auto = settings.rate.is_some_and(Rate::is_auto);
        if is_auto
            && settings
                .scheme
                .as_deref()
                .is_none_or(|name| name.eq_ignore_ascii_case("ldpc"))
        {
            return Self::of_ldpc(settings);
        }
        let built = settings.build(Purpose::Air)?;
        let scheme = built.scheme();
        let modes = match scheme.shortest_frame().filter(|_| is_auto) {
            Some(shortest) => Modes::nested(&scheme, shortest),
            None => scheme.into(),
        };
        let agreement = [&built.fingerprint()[..], &[u8::from(is_auto)]].concat();
        Ok(Self {
            modes,
            settings: built.settings().clone(),
            description: built.description().to_owned(),
            agreement,
            marc: built.marc().cloned(),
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
        for (modulation, [bits, per], alone, together) in LDPC_LADDER {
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
            modes.push(Mode {
                alone: Snr(alone),
                together: Snr(together),
                knee: ldpc_knee(modulation),
                ..Mode::whole(built.scheme())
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
            marc: None,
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
