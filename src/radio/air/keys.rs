//! The channel's settings as the keys of a config or a report, where they may stand on a preset.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::ValueEnum;
use serde::de::{Error, IntoDeserializer};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{ChannelSettings, DestinationChannel, Fade, Preset};
use crate::channel::{
    Echo, FrequencyReference, IqImbalance, Multipath, PhaseJump, Settling, Tone, Traffic, Wander,
};
use crate::units::{Decibels, Degrees, Hertz, PerUser, PowerRatio, Ppm, Snr};

/// The value of `multipath`: a model's name, or a file of measured echoes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum MultipathSource {
    Model(Multipath),
    File(PathBuf),
}

impl MultipathSource {
    pub(crate) fn apply_to(self, settings: &mut ChannelSettings) {
        match self {
            Self::Model(model) => (settings.multipath, settings.multipath_file) = (model, None),
            Self::File(file) => settings.multipath_file = Some(file),
        }
    }

    /// A bare word is more likely a misspelt model than a file.
    fn names_a_file(text: &str) -> bool {
        text.contains(['.', '/', '\\'])
    }
}

impl FromStr for MultipathSource {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match <Multipath as ValueEnum>::from_str(text, false) {
            Ok(model) => Ok(Self::Model(model)),
            Err(_) if Self::names_a_file(text) => Ok(Self::File(text.into())),
            // In a report, it must read back as a file.
            Err(_) if Path::new(text).is_file() => Ok(Self::File(Path::new(".").join(text))),
            Err(_) => Err("expected none, indoor, office, or a file of echoes".to_owned()),
        }
    }
}

impl<'de> Deserialize<'de> for MultipathSource {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer).map_err(|_| {
            D::Error::custom("expected \"none\", \"indoor\", \"office\", or a file of echoes")
        })?;
        match Self::names_a_file(&text) {
            true => Ok(Self::File(text.into())),
            false => Multipath::deserialize(text.into_deserializer()).map(Self::Model),
        }
    }
}

impl Serialize for MultipathSource {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Model(model) => model.serialize(serializer),
            Self::File(file) => serializer.collect_str(&file.display()),
        }
    }
}

/// The keys that were given. One that states a default still overrides the preset.
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    #[serde(skip_serializing)]
    preset: Option<Preset>,
    snr: Option<Snr>,
    phase: Option<Degrees>,
    power_ratio: Option<PowerRatio>,
    ppm: Option<PerUser<Ppm>>,
    reference: Option<FrequencyReference>,
    wander: Option<Wander>,
    delay: Option<PerUser<f64>>,
    multipath: Option<MultipathSource>,
    drop: Option<f64>,
    fade: Option<Fade>,
    doppler: Option<Hertz>,
    k_factor: Option<Decibels>,
    echo: Option<Echo>,
    tone: Option<Vec<Tone>>,
    wideband: Option<Traffic>,
    narrowband: Option<Traffic>,
    phase_noise: Option<Degrees>,
    linewidth: Option<Hertz>,
    phase_jump: Option<Vec<PhaseJump>>,
    iq_imbalance: Option<IqImbalance>,
    compression: Option<Decibels>,
    settling: Option<Settling>,
    #[serde(skip_serializing_if = "Option::is_none")]
    antenna_phases: Option<PerUser<Degrees>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    antenna_loss: Option<Decibels>,
    #[serde(skip_serializing_if = "Option::is_none")]
    destination: Option<DestinationChannel>,
}

/// Takes every field as a key, and `preset` for what the others leave out.
impl<'de> Deserialize<'de> for ChannelSettings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let keys = Keys::deserialize(deserializer)?;
        let base = keys.preset.map(Self::from).unwrap_or_default();
        let mut settings = Self {
            snr: keys.snr.unwrap_or(base.snr),
            phase: keys.phase.or(base.phase),
            power_ratio: keys.power_ratio.unwrap_or(base.power_ratio),
            ppm: keys.ppm.unwrap_or(base.ppm),
            reference: keys.reference.unwrap_or(base.reference),
            wander: keys.wander.unwrap_or(base.wander),
            delay: keys.delay.unwrap_or(base.delay),
            multipath: base.multipath,
            multipath_file: None,
            drop: keys.drop.unwrap_or(base.drop),
            fade: keys.fade.or(base.fade),
            doppler: keys.doppler.or(base.doppler),
            k_factor: keys.k_factor.or(base.k_factor),
            echo: keys.echo.or(base.echo),
            tone: keys.tone.unwrap_or(base.tone),
            wideband: keys.wideband.or(base.wideband),
            narrowband: keys.narrowband.or(base.narrowband),
            phase_noise: keys.phase_noise.or(base.phase_noise),
            linewidth: keys.linewidth.or(base.linewidth),
            phase_jump: keys.phase_jump.unwrap_or(base.phase_jump),
            iq_imbalance: keys.iq_imbalance.or(base.iq_imbalance),
            compression: keys.compression.or(base.compression),
            settling: keys.settling.or(base.settling),
            antenna_phases: keys.antenna_phases.or(base.antenna_phases),
            antenna_loss: keys.antenna_loss.or(base.antenna_loss),
            destination: keys.destination.or(base.destination),
        };
        if let Some(source) = keys.multipath {
            source.apply_to(&mut settings);
        }
        Ok(settings)
    }
}

/// Writes the keys that read back as these settings.
impl Serialize for ChannelSettings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let model = MultipathSource::Model(self.multipath);
        let keys = Keys {
            preset: None,
            snr: Some(self.snr),
            phase: self.phase,
            power_ratio: Some(self.power_ratio),
            ppm: Some(self.ppm),
            reference: Some(self.reference),
            wander: Some(self.wander),
            delay: Some(self.delay),
            multipath: Some((self.multipath_file.clone()).map_or(model, MultipathSource::File)),
            drop: Some(self.drop),
            fade: self.fade,
            doppler: self.doppler,
            k_factor: self.k_factor,
            echo: self.echo,
            tone: Some(self.tone.clone()),
            wideband: self.wideband,
            narrowband: self.narrowband,
            phase_noise: self.phase_noise,
            linewidth: self.linewidth,
            phase_jump: Some(self.phase_jump.clone()),
            iq_imbalance: self.iq_imbalance,
            compression: self.compression,
            settling: self.settling,
            antenna_phases: self.antenna_phases,
            antenna_loss: self.antenna_loss,
            destination: self.destination,
        };
        keys.serialize(serializer)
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
        let measured = ChannelSettings {
            multipath_file: Some("rooms/lab.csv".into()),
            wander: "1e-21,0".parse().unwrap(),
            ..ChannelSettings::default()
        };
        for settings in [ChannelSettings::default(), busy, measured] {
            let report = serde_json::to_string(&settings).unwrap();
            let read: ChannelSettings = serde_json::from_str(&report).unwrap();
            assert_eq!(read, settings);
        }
    }
}
