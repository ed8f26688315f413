//! Named channels.

use std::time::Duration;

use serde::Deserialize;

use super::ChannelSettings;
use crate::channel::{IqImbalance, Multipath, Settling, Tone, Traffic};
use crate::units::{Decibels, Degrees, Hertz};

/// A named set of impairments. All have the same radios, and the default SNR, crystals and delays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Preset {
    /// Radios with small flaws, joined by cables.
    Cables,
    /// Those radios in sight of each other, in a room where little moves.
    QuietRoom,
    /// A room at 2.4 GHz with a walker, a spur, and packets like Wi-Fi's and Bluetooth's.
    BusyRoom,
}

impl From<Preset> for ChannelSettings {
    fn from(preset: Preset) -> Self {
        let radios = Self {
            phase_noise: Some(Degrees(1.0)),
            // An image 37 dB down.
            iq_imbalance: Some(IqImbalance {
                gain: Decibels(0.2),
                phase: Degrees(1.0),
            }),
            compression: Some(Decibels(12.0)),
            settling: Some(Settling(Duration::from_micros(10))),
            ..Self::default()
        };
        let packets = |share| {
            let level = Decibels(10.0);
            Some(Traffic { level, share })
        };
        match preset {
            Preset::Cables => Self {
                multipath: Multipath::None,
                ..radios
            },
            Preset::QuietRoom => Self {
                multipath: Multipath::Office,
                doppler: Some(Hertz(1.0)),
                k_factor: Some(Decibels(10.0)),
                ..radios
            },
            Preset::BusyRoom => Self {
                multipath: Multipath::Office,
                // 1.25 m/s, at a wavelength of 12.5 cm.
                doppler: Some(Hertz(10.0)),
                k_factor: Some(Decibels(6.0)),
                tone: vec![Tone {
                    level: Decibels(-5.0),
                    offset: Hertz(96e3),
                }],
                wideband: packets(0.03),
                narrowband: packets(0.05),
                ..radios
            },
        }
    }
}
