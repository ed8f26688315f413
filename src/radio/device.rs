//! What a config says about one node's radio.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::Deserialize;

use crate::error::{bad_input, within};
use crate::units::{Decibels, Hertz};

/// The device string that means the software air.
const AIR: &str = "air";

/// A gain for the driver to share out, or one for each named stage.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(
    untagged,
    expecting = "expected a gain in dB, or one for each stage such as { LNA = 16, VGA = 20 }"
)]
pub(crate) enum Gain {
    Overall(Decibels),
    Stages(BTreeMap<String, Decibels>),
}

/// One node's table in a config. Errors about it start with the name of a key.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DeviceSettings {
    /// SoapySDR's arguments, or `air`.
    pub(crate) device: String,
    /// A second device that does the receiving.
    pub(crate) rx_device: Option<String>,
    #[serde(default)]
    pub(crate) channel: usize,
    /// Left out, a gain is the least that the device has.
    pub(crate) rx_gain: Option<Gain>,
    pub(crate) tx_gain: Option<Gain>,
    pub(crate) rx_antenna: Option<String>,
    pub(crate) tx_antenna: Option<String>,
    pub(crate) clock_source: Option<String>,
    pub(crate) time_source: Option<String>,
    /// The device's own sample rate, where it is not the link's.
    pub(crate) device_rate: Option<Hertz>,
    /// How far above the carrier the oscillator sits, to keep its spike out of the signal.
    pub(crate) tune_offset: Option<Hertz>,
}

impl DeviceSettings {
    pub(crate) fn is_software_air(&self) -> bool {
        self.device == AIR
    }

    /// Refuses what can be seen to be wrong without opening a device.
    pub(crate) fn check(&self) -> Result<()> {
        self.check_texts()?;
        if !self.is_software_air() {
            check_arguments("device", &self.device)?;
        }
        match &self.rx_device {
            Some(_) if self.is_software_air() => {
                return Err(bad_input!(
                    "rx_device has no use on the software air; remove it"
                ));
            }
            Some(second) if *second == self.device => {
                return Err(bad_input!(
                    "rx_device is the same as device; tell the two apart by their serials"
                ));
            }
            Some(second) => check_arguments("rx_device", second)?,
            None => {}
        }
        if let Some(rate) = self.device_rate {
            within("device_rate", rate.0, 1e4..=1e9)?;
        }
        let offset = self.tune_offset.unwrap_or_default();
        within("tune_offset", offset.0, -1e8..=1e8)
    }

    /// These go to a C library, which cannot take every string.
    fn check_texts(&self) -> Result<()> {
        let texts = [
            ("device", Some(&self.device)),
            ("rx_device", self.rx_device.as_ref()),
            ("rx_antenna", self.rx_antenna.as_ref()),
            ("tx_antenna", self.tx_antenna.as_ref()),
            ("clock_source", self.clock_source.as_ref()),
            ("time_source", self.time_source.as_ref()),
        ];
        let unfit = |text: &String| text.contains(char::is_control);
        match texts.iter().find(|(_, text)| text.is_some_and(unfit)) {
            Some((key, _)) => Err(bad_input!("{key} holds a control character")),
            None => Ok(()),
        }
    }
}

/// SoapySDR opens the first device that fits, which for loose arguments can be a sound card.
fn check_arguments(key: &str, arguments: &str) -> Result<()> {
    let parts = arguments.split(',').filter(|part| !part.trim().is_empty());
    let pairs: Option<Vec<_>> = parts.map(|part| part.split_once('=')).collect();
    let names_one = |&(name, value): &(&str, &str)| {
        ["driver", "serial"].contains(&name.trim()) && !value.trim().is_empty()
    };
    if pairs.is_some_and(|pairs| pairs.iter().any(names_one)) {
        return Ok(());
    }
    Err(bad_input!(
        "{key} is {arguments:?}, but must be key=value pairs that name a driver or a serial, as in \
         \"driver=uhd,serial=31A2B3C\"; `SoapySDRUtil --find` lists what is plugged in"
    ))
}
