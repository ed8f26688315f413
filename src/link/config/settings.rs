//! What the nodes of a link must agree on.

use std::sync::Arc;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::precoding::Precoding;
use super::timing::{Symbols, Timing, TimingBudget};
use crate::error::{bad_input, within};
use crate::modem::Listening;
use crate::modem::numerology::{DATA_CARRIERS, OVERHEAD_SYMBOLS, SYMBOL, symbols_for};
use crate::phy::{FarEnd, Mcs, McsTable, Modes, PacketFormat, PhyConfig, packet_formats};
use crate::scheme::{Kind, Rate, RelayStrategy, Scheme, SchemeSettings, Switch, name_of};
use crate::units::{Antennas, PowerRatio, Station, Tuning, User};
use crate::wire::{Grant, Protocol, RateMode, WireConfig, report};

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
    /// Whether --rate auto may keep failed frames and ask for further parity, where that carries
    /// more; only the relay needs it [default: on]
    #[arg(long, value_enum, ignore_case = true)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub harq: Option<Switch>,
    /// The antennas on which the relay receives, 1 or 2; only the relay needs it [default: 1]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub antennas: Option<Antennas>,
    /// The code, the modulation and the relay's decoder.
    #[command(flatten)]
    #[serde(flatten)]
    pub scheme: SchemeSettings,
}

impl LinkSettings {
    /// The same link with another protocol. The baselines of a fixed design of `marc` choose their own
    /// rates, and so leave the design out.
    pub(crate) fn with_protocol(&self, protocol: Protocol) -> Self {
        let mut settings = Self {
            protocol,
            ..self.clone()
        };
        if protocol.needs_destination() && self.scheme.is_marc() && self.scheme.rate.is_none() {
            let scheme = &mut settings.scheme;
            (scheme.code, scheme.destination, scheme.relay) = (None, None, None);
        }
        settings
    }
}

/// A link's settings, checked and ready for its nodes.
pub struct Link {
    pub(crate) phy: PhyConfig,
    pub(crate) settings: LinkSettings,
    pub(crate) timing: TimingBudget,
    /// Whether the relay tracks the users' phases even if it never precodes, to measure their wander.
    pub(crate) measures_wander: bool,
    tuning: Tuning,
    description: String,
}

/// A decoder takes the physical layer's part of a link.
impl From<Arc<Link>> for PhyConfig {
    fn from(link: Arc<Link>) -> Self {
        link.phy.clone()
    }
}

/// Precoding is `auto` by default only with adaptive rates, which can tell whether it gains. Most
/// of that gain needs the modular codes, so it is off if the settings rule those out.
fn default_precoding(table: &McsTable, settings: &LinkSettings) -> Precoding {
    match table.settings.scheme.as_deref() {
        _ if table.modes.rate_mode() != RateMode::Adaptive || settings.power_match.is_some() => {
            Precoding::Off
        }
        Some(scheme) if scheme == Kind::Ldpc.name() || scheme == Kind::Marc.name() => {
            Precoding::Off
        }
        _ => Precoding::Auto,
    }
}

impl Link {
    /// Builds the scheme and checks that everything fits the air interface.
    pub fn new(settings: &LinkSettings, timing: Timing, tuning: Tuning) -> Result<Arc<Self>> {
        let mut scheme = settings.scheme.clone();
        if settings.protocol.needs_destination() && scheme.is_marc() {
            scheme.rate.get_or_insert(Rate::AUTO);
        }
        Self::of_table(McsTable::new(&scheme)?, settings, timing, tuning)
    }

    /// A link with a scheme of your own. Every node must give it the same `name`, which goes into
    /// the fingerprint by which nodes check each other's settings.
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
            .unwrap_or_else(|| default_precoding(&table, settings));
        if precoding == Precoding::On && table.far_end.is_a_node_of_its_own() {
            return Err(bad_input!(
                "precoding is on, but the scheme marc has the destination hear the users too, and \
                 they can be in phase at only one place"
            ));
        }
        if settings.protocol.needs_destination() && !table.far_end.reports_needs() {
            return Err(bad_input!(
                "the protocol {} is for the scheme marc with rate auto, as in `pnc collect`",
                name_of(&settings.protocol)
            ));
        }
        if settings.harq == Some(Switch::Off) && table.far_end.reports_needs() {
            return Err(bad_input!(
                "harq is off, but the scheme marc with rate auto sends all its help as HARQ does"
            ));
        }
        let formats = packet_formats(&table.modes)?;
        let payload =
            symbols_for(formats[0].cells(Station::Relay) * usize::from(formats[0].burst_packets()));
        let timing = timing.in_samples(
            tuning,
            ((3 * OVERHEAD_SYMBOLS + 2 * payload) * SYMBOL) as i64,
        )?;
        let [v1_fingerprint, fingerprint] = table.agreements.map(|agreement| {
            let rest = [
                &[settings.protocol as u8][..],
                &timing.latency.to_le_bytes(),
            ]
            .concat();
            crc32fast::hash(&[agreement, rest].concat()) as u16
        });
        let wire = WireConfig {
            v1_fingerprint,
            fingerprint,
            rate_mode: table.modes.rate_mode(),
        };
        let mut scheme = table.settings;
        if precoding == Precoding::Off && scheme.scheme.as_deref() == Some(Kind::ANY) {
            scheme.scheme = Some(Kind::Ldpc.name().to_owned());
        }
        Ok(Arc::new(Self {
            phy: PhyConfig {
                modes: table.modes,
                formats,
                wire,
                protocol: settings.protocol,
                far_end: table.far_end,
                has_auto_decoder: scheme.decoder == Some(RelayStrategy::Auto),
            },
            settings: LinkSettings {
                scheme,
                precoding: Some(precoding),
                ..*settings
            },
            timing,
            measures_wander: false,
            tuning,
            description: table.description,
        }))
    }

    /// The settings, with every default filled in.
    pub fn settings(&self) -> &LinkSettings {
        &self.settings
    }

    /// A one-line description of the scheme.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The schemes that code the payloads: one, unless the rate is `auto`.
    pub fn modes(&self) -> &Modes {
        &self.phy.modes
    }

    /// Whether the users send their files to a destination, and not to each other.
    pub fn has_destination(&self) -> bool {
        self.phy.far_end.is_a_node_of_its_own()
    }

    /// The precoding mode in effect. It is off if the users never collide, or send to a
    /// destination.
    pub(crate) fn precoding(&self) -> Precoding {
        let applies = self.settings.protocol == Protocol::Pnc && !self.has_destination();
        self.settings
            .precoding
            .filter(|_| applies)
            .unwrap_or(Precoding::Off)
    }

    /// Whether the relay may use rounds of HARQ, which are never precoded.
    pub(crate) fn has_harq(&self) -> bool {
        self.modes().general().iter().all(|mcs| mcs.harq.is_some())
            && self.precoding() != Precoding::On
            && self.settings.harq != Some(Switch::Off)
    }

    /// The relay's receive antennas.
    pub(crate) fn antennas(&self) -> Antennas {
        self.settings.antennas.unwrap_or_default()
    }

    /// Whether the chosen scheme allows collisions in this MCS.
    pub(crate) fn may_collide_in(&self, mcs: &Mcs) -> bool {
        let asked = &self.settings.scheme;
        asked.scheme.as_deref() == Some(Kind::ANY)
            || asked.is_modular() != mcs.scheme.combines_by_xor()
    }

    /// Symbols from the start of A's burst until both users' bursts have ended.
    pub(crate) fn uplink_symbols(&self, grant: &Grant) -> Symbols {
        Symbols::from(grant.spacing)
            + (OVERHEAD_SYMBOLS + self.phy.longer_payload(grant)) as Symbols
    }

    /// The same, but exact even if the users take turns and A's burst is the longer.
    pub(crate) fn uplink_end(&self, grant: &Grant) -> Symbols {
        match grant.collide {
            true => self.uplink_symbols(grant),
            false => {
                let payload = self
                    .phy
                    .payload_symbols(User::B, grant.coding.b, grant.packets.b);
                Symbols::from(grant.spacing) + (OVERHEAD_SYMBOLS + payload) as Symbols
            }
        }
    }

    /// Which bursts the relay's receiver keeps.
    pub(crate) fn relay_listening(&self) -> Listening {
        match self.phy.far_end.reports_needs() {
            true => Listening::UplinkAndReports,
            false => Listening::Uplink,
        }
    }

    /// Symbols that the destination of a fixed design needs after each uplink, for its report with
    /// `slack` on either side.
    pub(crate) fn report_airtime(&self, slack: Symbols) -> Option<Symbols> {
        match &self.phy.far_end {
            FarEnd::OtherUser | FarEnd::AdaptiveDestination => None,
            FarEnd::Destination { scheme, .. } => Some(slack + report::length(&**scheme) + slack),
        }
    }

    /// The bytes of its file that a grant lets a user send.
    pub(crate) fn granted_bytes(&self, user: User, grant: &Grant) -> u64 {
        self.phy
            .formats_in(user, grant.coding[user], 0..grant.packets[user])
            .map(|format| format.capacity(user))
            .sum()
    }

    /// The most packets that a user is granted in one round.
    pub(crate) fn burst_packets(&self, format: &PacketFormat) -> u8 {
        match self.phy.wire.rate_mode {
            RateMode::Adaptive => self.phy.wire.most_packets(),
            RateMode::Fixed | RateMode::Punctured => format.burst_packets(),
        }
    }

    /// The most bytes of its file that a user can send in one round.
    pub(crate) fn burst_capacity(&self, user: User) -> u64 {
        let capacity =
            |format: &PacketFormat| format.capacity(user) * u64::from(self.burst_packets(format));
        self.phy.formats.iter().map(capacity).max().unwrap_or(0)
    }

    /// The symbols that one packet takes in the most robust MCS.
    pub(crate) fn packet_symbols(&self) -> Symbols {
        symbols_for(self.phy.formats[0].cells(Station::Relay)) as Symbols
    }

    /// The information bits in a cell of the MCS with this number.
    pub(crate) fn efficiency(&self, mcs: u8) -> f64 {
        self.modes().all()[usize::from(mcs)].efficiency_of(Station::Relay)
    }

    /// The information bits in a cell of the fastest MCS, averaged over the two users.
    pub(crate) fn top_efficiency(&self) -> f64 {
        let efficiencies = self.phy.modes.all().iter().map(Mcs::efficiency);
        efficiencies.fold(0.0, f64::max)
    }

    /// The node that both users' bursts are meant for.
    pub(crate) fn target(&self) -> Station {
        if self.has_destination() {
            Station::Destination
        } else {
            Station::Relay
        }
    }

    /// The time that a node gets to answer a burst.
    pub(crate) fn latency_seconds(&self) -> f64 {
        self.timing.latency as f64 / self.tuning.sample_rate.0
    }

    /// The power of A over that of B which precoding aims at.
    pub(crate) fn power_ratio(&self) -> PowerRatio {
        self.settings.power_match.unwrap_or(PowerRatio(1.0))
    }

    /// The carrier and the sample rate.
    pub fn tuning(&self) -> Tuning {
        self.tuning
    }

    /// The information rate of one user's data subcarriers in the fastest MCS, averaged over the
    /// two users. PNC with no overhead would have this goodput, summed over both directions.
    pub fn raw_bits_per_second(&self) -> f64 {
        self.top_efficiency() * DATA_CARRIERS as f64 * self.tuning.sample_rate.0 / SYMBOL as f64
    }
}
