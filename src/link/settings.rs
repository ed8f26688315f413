//! What the three nodes of a link must agree on.

use std::sync::Arc;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::packet::PacketFormat;
use super::timing::{Allowances, Timing};
use crate::error::within;
use crate::modem::numerology::{DATA_CARRIERS, HEAD, SYMBOL};
use crate::scheme::{Purpose, Scheme, SchemeSettings};
use crate::units::{PowerRatio, Station, Tuning, User};

/// How packets cross the relay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Protocol {
    /// Two slots: both users at once, then the relay
    #[default]
    Pnc,
    /// Three slots: each user alone, then the XOR of their packets
    XorRelay,
    /// Four slots: each user alone, then each packet on its own
    Routing,
}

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
    /// The code, the modulation and the relay's decoder.
    #[command(flatten)]
    #[serde(flatten)]
    pub scheme: SchemeSettings,
}

/// A link's settings, checked and ready for its nodes.
pub struct Link {
    pub(super) format: PacketFormat,
    pub(super) settings: LinkSettings,
    pub(super) allowances: Allowances,
    /// Stands in every header, so that nodes with different settings can say so.
    pub(super) fingerprint: u16,
    tuning: Tuning,
    description: String,
}

impl Link {
    /// Builds the scheme and checks that everything fits the air interface.
    pub fn new(settings: &LinkSettings, timing: Timing, tuning: Tuning) -> Result<Arc<Self>> {
        tuning.check()?;
        if let Some(ratio) = settings.power_match {
            within("power-match", ratio.0, 0.01..=100.0)?;
        }
        let built = settings.scheme.build(Purpose::Air)?;
        let format = PacketFormat::new(built.scheme())?;
        let payload = format.payload_symbols(Station::Relay, format.burst_packets().into());
        let allowances = timing.in_samples(tuning, (3 * HEAD + 2 * payload * SYMBOL) as i64)?;
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&built.fingerprint());
        hasher.update(&[settings.protocol as u8]);
        hasher.update(&allowances.latency.to_le_bytes());
        Ok(Arc::new(Self {
            format,
            settings: LinkSettings {
                scheme: built.settings().clone(),
                ..*settings
            },
            allowances,
            fingerprint: hasher.finalize() as u16,
            tuning,
            description: built.description().to_owned(),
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

    /// The scheme that codes every payload.
    pub fn scheme(&self) -> &Arc<dyn Scheme> {
        self.format.scheme()
    }

    /// The carrier and the sample rate.
    pub fn tuning(&self) -> Tuning {
        self.tuning
    }

    /// The information bits per second of the data subcarriers, as the mean of the two users.
    /// A link with no overhead at all would have this goodput with PNC.
    pub fn raw_bits_per_second(&self) -> f64 {
        let scheme = self.scheme();
        let per_cell = User::BOTH
            .map(Station::User)
            .map(|user| scheme.message_bits(user) as f64 / scheme.symbols(user) as f64);
        (per_cell[0] + per_cell[1]) / 2.0 * DATA_CARRIERS as f64 * self.tuning.sample_rate.0
            / SYMBOL as f64
    }
}
