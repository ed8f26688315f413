//! Reads the channel's settings from a config or a report, on top of a preset.

use serde::{Deserialize, Deserializer};

use super::{ChannelSettings, DestinationChannel, Fade, Preset};
use crate::channel::{
    Echo, FrequencyReference, IqImbalance, Multipath, PhaseJump, Settling, Tone, Traffic,
};
use crate::units::{Decibels, Degrees, Hertz, PerUser, PowerRatio, Ppm, Snr};

/// The keys that were given. One that states a default still overrides the preset.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    preset: Option<Preset>,
    snr: Option<Snr>,
    phase: Option<Degrees>,
    power_ratio: Option<PowerRatio>,
    ppm: Option<PerUser<Ppm>>,
    reference: Option<FrequencyReference>,
    delay: Option<PerUser<f64>>,
    multipath: Option<Multipath>,
    drop: Option<f64>,
    fade: Option<Fade>,
    doppler: Option<Hertz>,
    k_factor: Option<Decibels>,
    echo: Option<Echo>,
    tone: Option<Vec<Tone>>,
    wideband: Option<Traffic>,
    narrowband: Option<Traffic>,
    linewidth: Option<Hertz>,
    phase_jump: Option<Vec<PhaseJump>>,
    iq_imbalance: Option<IqImbalance>,
    compression: Option<Decibels>,
    settling: Option<Settling>,
    destination: Option<DestinationChannel>,
}

/// Takes every field as a key, and `preset` for what the others leave out.
impl<'de> Deserialize<'de> for ChannelSettings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let keys = Keys::deserialize(deserializer)?;
        let base = keys.preset.map(Self::from).unwrap_or_default();
        Ok(Self {
            snr: keys.snr.unwrap_or(base.snr),
            phase: keys.phase.or(base.phase),
            power_ratio: keys.power_ratio.unwrap_or(base.power_ratio),
            ppm: keys.ppm.unwrap_or(base.ppm),
            reference: keys.reference.unwrap_or(base.reference),
            delay: keys.delay.unwrap_or(base.delay),
            multipath: keys.multipath.unwrap_or(base.multipath),
            drop: keys.drop.unwrap_or(base.drop),
            fade: keys.fade.or(base.fade),
            doppler: keys.doppler.or(base.doppler),
            k_factor: keys.k_factor.or(base.k_factor),
            echo: keys.echo.or(base.echo),
            tone: keys.tone.unwrap_or(base.tone),
            wideband: keys.wideband.or(base.wideband),
            narrowband: keys.narrowband.or(base.narrowband),
            linewidth: keys.linewidth.or(base.linewidth),
            phase_jump: keys.phase_jump.unwrap_or(base.phase_jump),
            iq_imbalance: keys.iq_imbalance.or(base.iq_imbalance),
            compression: keys.compression.or(base.compression),
            settling: keys.settling.or(base.settling),
            destination: keys.destination.or(base.destination),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_override_the_preset_wherever_they_stand() {
        let text = "multipath = 'indoor'\npreset = 'cables'\ncompression = 6";
        let expected = ChannelSettings {
            multipath: Multipath::Indoor,
            compression: Some(Decibels(6.0)),
            ..Preset::Cables.into()
        };
        assert_eq!(toml::from_str(text), Ok(expected));
        let quieter: ChannelSettings = toml::from_str("preset = 'busy-room'\ntone = []").unwrap();
        assert!(quieter.tone.is_empty() && quieter.wideband.is_some());
    }

    #[test]
    fn a_reports_channel_reads_back() {
        let busy = ChannelSettings {
            echo: "-3@12".parse().ok(),
            ..Preset::BusyRoom.into()
        };
        for settings in [ChannelSettings::default(), busy] {
            let report = serde_json::to_string(&settings).unwrap();
            let read: ChannelSettings = serde_json::from_str(&report).unwrap();
            assert_eq!(read, settings);
        }
    }
}
