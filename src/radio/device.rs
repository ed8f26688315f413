//! What a config says about one node's radio, and what a search says about a device.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::error::{bad_input, within};
use crate::units::{Decibels, Hertz};

/// The device string that means the software air.
const AIR: &str = "air";

/// An overall gain, which the driver distributes over its stages, or a gain for each named stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(
    untagged,
    expecting = "expected a gain in dB, or one for each stage such as { LNA = 16, VGA = 20 }"
)]
pub(crate) enum Gain {
    Overall(Decibels),
    Stages(BTreeMap<String, Decibels>),
}

/// One direction's overall gain, which can be changed while its stream runs.
pub(crate) trait GainControl: Send {
    /// The range of the overall gain. It leaves out RF amplifiers that only the config may switch
    /// on.
    fn range(&self) -> Result<RangeInclusive<Decibels>>;

    /// Sets the gain, and returns the config value that reproduces the setting.
    fn set(&self, gain: Decibels) -> Result<Gain>;
}

/// A radio that can be named in a config.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct FoundDevice {
    /// SoapySDR's arguments for it.
    pub(crate) device: String,
    pub(crate) label: String,
    pub(crate) ability: DeviceClass,
    #[serde(skip)]
    pub(crate) may_have_two_channels: bool,
    /// Whether its driver serves only one radio in a process.
    #[serde(skip)]
    pub(crate) needs_own_process: bool,
}

impl FoundDevice {
    /// A radio on the software air.
    pub(crate) fn on_air() -> Self {
        Self {
            device: AIR.into(),
            label: "a radio on the software air".into(),
            ability: DeviceClass::TimesBursts,
            may_have_two_channels: true,
            needs_own_process: false,
        }
    }

    pub(crate) fn is_on_air(&self) -> bool {
        self.device == AIR
    }
}

/// What a device can do, which decides the roles that it can fill. The most capable comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum DeviceClass {
    /// It has timestamps and timed bursts, like a USRP.
    TimesBursts,
    /// It is half duplex with no timestamps, like a HackRF.
    Streams,
    /// It cannot transmit, like an RTL-SDR.
    Receives,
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
    /// A gain that is left out is set to the device's minimum.
    pub(crate) rx_gain: Option<Gain>,
    pub(crate) tx_gain: Option<Gain>,
    pub(crate) rx_antenna: Option<String>,
    pub(crate) tx_antenna: Option<String>,
    pub(crate) clock_source: Option<String>,
    pub(crate) time_source: Option<String>,
    /// The device's own sample rate, where it is not the link's.
    pub(crate) device_rate: Option<Hertz>,
    /// The LO offset above the carrier, which keeps the DC spike out of the signal's band.
    pub(crate) tune_offset: Option<Hertz>,
}

impl DeviceSettings {
    pub(crate) fn is_software_air(&self) -> bool {
        self.device == AIR
    }

    /// The key and the arguments of each device that it names.
    pub(crate) fn devices(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let first = (!self.is_software_air()).then_some(("device", self.device.as_str()));
        let second = self.rx_device.as_deref().map(|it| ("rx_device", it));
        first.into_iter().chain(second)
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

/// SoapySDR's arguments by name, if they are all pairs.
fn pairs(arguments: &str) -> Option<BTreeMap<&str, &str>> {
    let parts = arguments.split(',').filter(|part| !part.trim().is_empty());
    let pairs = parts.map(|part| part.split_once('='));
    pairs
        .map(|pair| pair.map(|(name, value)| (name.trim(), value.trim())))
        .collect()
}

/// Whether two sets of arguments would open one device, on one host.
pub(crate) fn is_same_device(one: &str, other: &str) -> bool {
    let [one, other] = [one, other].map(|it| pairs(it).unwrap_or_default());
    let agree = |name| Some(one.get(name)? == other.get(name)?);
    match agree("serial") {
        Some(same) => same && agree("driver").unwrap_or(true),
        None => one == other,
    }
}

/// SoapySDR opens the first device that fits, which for loose arguments can be a sound card.
pub(crate) fn check_arguments(key: &str, arguments: &str) -> Result<()> {
    let pairs = pairs(arguments).filter(|_| !arguments.contains(char::is_control));
    let pairs = pairs.unwrap_or_default();
    let names = |name| pairs.get(name).is_some_and(|value| !value.is_empty());
    if names("driver") || names("serial") {
        return Ok(());
    }
    Err(bad_input!(
        "{key} is {arguments:?}, but must be key=value pairs that name a driver or a serial, as in \
         \"driver=uhd,serial=31A2B3C\"; `SoapySDRUtil --find` lists what is plugged in"
    ))
}
