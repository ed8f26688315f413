//! What the nodes of a link must agree on.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::control::{Dialect, Grant};
use super::far_end::FarEnd;
use super::mcs::{Coding, Mcs, Modes};
use super::mcs_table::McsTable;
use super::packet::PacketFormat;
use super::timing::{Allowances, Symbols, Timing};
use super::{Precoding, Protocol};
use crate::error::{bad_input, within};
use crate::modem::numerology::{DATA_CARRIERS, OVERHEAD_SYMBOLS, SYMBOL, symbols_for};
use crate::scheme::{Kind, Scheme, SchemeSettings};
use crate::units::{PowerRatio, Station, Tuning, User};

/// Packets in a bundle, with an MCS table. A collision has two heads for one payload, and its rounds
/// are short, so it pays only in bursts of more packets than a header could name one by one.
const TABLE_BUNDLE: u8 = 2;

/// The settings of a link, as flags.
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[command(about = None, long_about = None, next_help_heading = "Link")]
#[non_exhaustive]
pub struct LinkSettings {
    /// How packets cross the relay
    #[arg(long, value_enum, default_value_t)]
    pub protocol: Protocol,
    /// Hold A's received power over B's at this linear ratio, by turning one of them down
    /// [default: only past 10 dB either way]
    #[arg(long, value_name = "RATIO", allow_hyphen_values = true)]
    pub power_match: Option<PowerRatio>,
    /// Whether colliding users pre-equalise their channels, and so arrive in phase; only the relay
    /// needs it [default: auto with --rate auto, else off]
    #[arg(long, value_enum, ignore_case = true)]
    pub precoding: Option<Precoding>,
    /// The code, the modulation and the relay's decoder.
    #[command(flatten)]
    #[serde(flatten)]
    pub scheme: SchemeSettings,
}

/// A link's settings, checked and ready for its nodes.
pub struct Link {
    modes: Modes,
    /// One for each MCS.
    formats: Vec<PacketFormat>,
    pub(super) settings: LinkSettings,
    pub(super) allowances: Allowances,
    pub(super) dialect: Dialect,
    pub(super) far_end: Box<dyn FarEnd>,
    tuning: Tuning,
    description: String,
}

/// Only a table knows what alignment gains, and a flag that rules out the modular codes rules out most of that.
fn usual_precoding(table: &McsTable, settings: &LinkSettings) -> Precoding {
    match table.settings.scheme.as_deref() {
        _ if !table.modes.is_table() || settings.power_match.is_some() => Precoding::Off,
        Some(scheme) if scheme == Kind::Ldpc.name() => Precoding::Off,
        _ => Precoding::Auto,
    }
}

impl Link {
    /// Builds the scheme and checks that everything fits the air interface.
    pub fn new(settings: &LinkSettings, timing: Timing, tuning: Tuning) -> Result<Arc<Self>> {
        Self::of_table(McsTable::new(&settings.scheme)?, settings, timing, tuning)
    }

    /// A link on a scheme of your own. Nodes take each other for alike if they give it the same
    /// `name`.
    pub fn with_scheme(
        name: &str,
        scheme: Arc<dyn Scheme>,
        protocol: Protocol,
        timing: Timing,
        tuning: Tuning,
    ) -> Result<Arc<Self>> {
        Self::of_table(
            McsTable::of_scheme(name, scheme),
            &LinkSettings {
                protocol,
                ..LinkSettings::default()
            },
            timing,
            tuning,
        )
    }

    fn of_table(
        table: McsTable,
        settings: &LinkSettings,
        timing: Timing,
        tuning: Tuning,
    ) -> Result<Arc<Self>> {
        tuning.check()?;
        if let Some(ratio) = settings.power_match {
            within("power-match", ratio.0, 0.01..=100.0)?;
        }
        let precoding = settings
            .precoding
            .unwrap_or_else(|| usual_precoding(&table, settings));
        if precoding == Precoding::On && table.far_end.is_a_node_of_its_own() {
            return Err(bad_input!(
                "precoding is on, but the scheme marc has the destination hear the users too, and \
                 they can be in phase at only one place"
            ));
        }
        let formats: Vec<_> = table
            .modes
            .all()
            .iter()
            .cloned()
            .map(PacketFormat::new)
            .collect::<Result<_>>()?;
        if table.modes.are_nested() && formats[0].frames() > 1 {
            return Err(bad_input!(
                "rate auto needs a frame of at least 1024 message bits"
            ));
        }
        let payload =
            symbols_for(formats[0].cells(Station::Relay) * usize::from(formats[0].burst_packets()));
        let allowances = timing.in_samples(
            tuning,
            ((3 * OVERHEAD_SYMBOLS + 2 * payload) * SYMBOL) as i64,
        )?;
        let [released_fingerprint, fingerprint] = table.agreements.map(|agreement| {
            let rest = [
                &[settings.protocol as u8][..],
                &allowances.latency.to_le_bytes(),
            ]
            .concat();
            crc32fast::hash(&[agreement, rest].concat()) as u16
        });
        let dialect = Dialect {
            fingerprint,
            released_fingerprint,
            nested: table.modes.are_nested(),
            bundle: if table.modes.is_table() {
                TABLE_BUNDLE
            } else {
                1
            },
        };
        let mut scheme = table.settings;
        if precoding == Precoding::Off && scheme.scheme.as_deref() == Some(Kind::ANY) {
            scheme.scheme = Some(Kind::Ldpc.name().to_owned());
        }
        Ok(Arc::new(Self {
            modes: table.modes,
            far_end: table.far_end,
            formats,
            settings: LinkSettings {
                scheme,
                precoding: Some(precoding),
                ..*settings
            },
            allowances,
            dialect,
            tuning,
            description: table.description,
        }))
    }

    /// The settings, with every default filled in.
    pub fn settings(&self) -> &LinkSettings {
        &self.settings
    }

    /// The scheme, in one line for people.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The schemes that code the payloads: one, unless the rate is `auto`.
    pub fn modes(&self) -> &Modes {
        &self.modes
    }

    /// Whether the users send their files to a destination, and not to each other.
    pub fn has_destination(&self) -> bool {
        self.far_end.is_a_node_of_its_own()
    }

    /// What the relay does. With no collision, or with a destination, there is nothing to align.
    pub(super) fn precoding(&self) -> Precoding {
        let applies = self.settings.protocol == Protocol::Pnc && !self.has_destination();
        self.settings
            .precoding
            .filter(|_| applies)
            .unwrap_or(Precoding::Off)
    }

    /// Whether the scheme that was asked for lets users collide in an MCS.
    pub(super) fn may_collide_in(&self, mcs: &Mcs) -> bool {
        let asked = &self.settings.scheme;
        asked.scheme.as_deref() == Some(Kind::ANY)
            || asked.is_modular() != mcs.scheme.combines_by_xor()
    }

    pub(super) fn format(&self, mcs: u8) -> Option<&PacketFormat> {
        self.formats.get(usize::from(mcs))
    }

    /// The formats of a user's packets in these slots, for as long as their MCSs exist.
    pub(super) fn formats_in(
        &self,
        user: User,
        coding: Coding,
        slots: Range<u8>,
    ) -> impl Iterator<Item = &PacketFormat> {
        slots.map_while(move |slot| self.format(coding.in_slot(user, slot.into())))
    }

    /// OFDM symbols that a user's payload takes, with this many new packets.
    pub(super) fn payload_symbols(&self, user: User, coding: Coding, packets: u8) -> usize {
        let new = self
            .formats_in(user, coding, 0..packets)
            .map(|format| format.cells(Station::User(user)));
        symbols_for(usize::from(coding.increments) * self.modes.increment() + new.sum::<usize>())
    }

    /// Those of the longer of the two payloads that are granted.
    pub(super) fn longer_payload(&self, grant: &Grant) -> usize {
        let [a, b] = User::BOTH
            .map(|user| self.payload_symbols(user, grant.coding[user], grant.packets[user]));
        a.max(b)
    }

    /// Symbols from the start of A's burst by which both users' bursts have ended.
    pub(super) fn uplink_symbols(&self, grant: &Grant) -> Symbols {
        Symbols::from(grant.spacing) + (OVERHEAD_SYMBOLS + self.longer_payload(grant)) as Symbols
    }

    /// The bytes of its file that a grant lets a user send.
    pub(super) fn granted_bytes(&self, user: User, grant: &Grant) -> u64 {
        self.formats_in(user, grant.coding[user], 0..grant.packets[user])
            .map(|format| format.capacity(user))
            .sum()
    }

    /// The most bytes of its file that a user can send in one round.
    pub(super) fn burst_capacity(&self, user: User) -> u64 {
        let packets = |format: &PacketFormat| {
            if self.modes.is_table() {
                self.dialect.most_packets()
            } else {
                format.burst_packets()
            }
        };
        let capacities = self
            .formats
            .iter()
            .map(|format| format.capacity(user) * u64::from(packets(format)));
        capacities.max().unwrap_or(0)
    }

    /// The carrier and the sample rate.
    pub fn tuning(&self) -> Tuning {
        self.tuning
    }

    /// The information bits per second of the data subcarriers, as the mean of the two users in
    /// the fastest MCS. A link with no overhead at all would have this goodput with PNC.
    pub fn raw_bits_per_second(&self) -> f64 {
        let fastest = self
            .modes
            .all()
            .iter()
            .map(Mcs::efficiency)
            .fold(0.0, f64::max);
        fastest * DATA_CARRIERS as f64 * self.tuning.sample_rate.0 / SYMBOL as f64
    }
}
