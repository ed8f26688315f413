//! One direction of a device: each setting is checked, made and read back.

use std::time::Duration;

use anyhow::{Result, ensure};
use soapysdr::{Args, Device, Direction, Range};

use crate::error::bad_input;
use crate::radio::convert::Conversion;
use crate::radio::device::{DeviceSettings, Gain};
use crate::units::{Decibels, Hertz, Tuning};

/// Below this a HackRF's converters and filters are outside their specification.
const HACKRF_LEAST_RATE: Hertz = Hertz(8e6);

/// Drivers round a gain to their own steps, which are at most this large.
const GAIN_TOLERANCE: Decibels = Decibels(1.0);

/// A direction that is ready to stream.
pub(super) struct Side {
    pub(super) device: Device,
    pub(super) channel: usize,
    /// Of the device's samples, as granted.
    pub(super) tuning: Tuning,
    pub(super) conversion: Conversion,
    /// What was read back, in words.
    pub(super) summary: String,
    /// Settings that work, but may not be what was meant.
    pub(super) warnings: Vec<String>,
}

impl Side {
    pub(super) fn configure(
        device: &Device,
        direction: Direction,
        settings: &DeviceSettings,
        link: Tuning,
    ) -> Result<Self> {
        let (prefix, gain, antenna) = match direction {
            Direction::Rx => ("rx", &settings.rx_gain, &settings.rx_antenna),
            Direction::Tx => ("tx", &settings.tx_gain, &settings.tx_antenna),
        };
        let controls = Controls {
            device,
            direction,
            channel: settings.channel,
            model: model(device),
        };
        controls.check_channel()?;
        let antenna = controls.set_antenna(&format!("{prefix}_antenna"), antenna.as_deref())?;
        let sample_rate = controls.set_rate(settings.device_rate, link)?;
        let tuning = controls.tune(settings.tune_offset, sample_rate, link)?;
        let conversion = Conversion::between(tuning, link).ok_or_else(|| {
            bad_input!(
                "device_rate came out as {sample_rate} at {} Hz, which does not suit a link of {} \
                 samples a second at {} Hz; change device_rate or tune_offset",
                tuning.frequency,
                link.sample_rate,
                link.frequency
            )
        })?;
        let stages = controls.set_gain(&format!("{prefix}_gain"), gain.as_ref())?;
        let amplifies = stages
            .iter()
            .any(|(name, gain)| name == "AMP" && *gain > 0.0);
        let mut warnings = Vec::new();
        if amplifies && matches!(gain, Some(Gain::Overall(_))) {
            warnings.push(format!(
                "{prefix}_gain switches the 14 dB amplifier on; to keep it off, name the stages, \
                 as in {{ VGA = 24, AMP = 0 }}"
            ));
        }
        if is_hackrf(device) && sample_rate < HACKRF_LEAST_RATE {
            warnings.push(
                "device_rate is under 8 MS/s, where a HackRF's filters let aliases in".into(),
            );
        }
        let stages: Vec<_> = stages.iter().map(|(n, g)| format!("{n} {g} dB")).collect();
        Ok(Self {
            device: device.clone(),
            channel: settings.channel,
            tuning,
            conversion,
            summary: format!(
                "{} on {antenna}, {:.6} MHz, {:.6} MS/s, {}",
                controls.model,
                tuning.frequency.0 / 1e6,
                sample_rate.0 / 1e6,
                stages.join(", ")
            ),
            warnings,
        })
    }

    /// The device's whole samples in a span of time.
    pub(super) fn samples(&self, span: Duration) -> i64 {
        self.tuning.samples(span)
    }

    pub(super) fn duration(&self, samples: usize) -> Duration {
        Duration::from_secs_f64(samples as f64 / self.tuning.sample_rate.0)
    }
}

pub(super) fn model(device: &Device) -> String {
    device.hardware_key().unwrap_or_else(|_| "device".into())
}

pub(super) fn is_hackrf(device: &Device) -> bool {
    device.driver_key().is_ok_and(|key| key == "HackRF")
}

/// Picks one of a device's options. A setter that a driver lacks succeeds, so `set` reads back.
pub(super) fn select(
    device: &Device,
    key: &str,
    wanted: &str,
    offered: Vec<String>,
    set: impl FnOnce() -> Result<String, soapysdr::Error>,
) -> Result<()> {
    let model = model(device);
    if !offered.iter().any(|option| option == wanted) {
        let offer = match offered.is_empty() {
            true => "has no such setting; remove it".into(),
            false => format!("offers {}", offered.join(", ")),
        };
        return Err(bad_input!("{key} is {wanted:?}, but this {model} {offer}"));
    }
    let granted = set()?;
    ensure!(
        granted == wanted,
        "this {model} was asked for {key} {wanted:?}, but reads back {granted:?}"
    );
    Ok(())
}

struct Controls<'a> {
    device: &'a Device,
    direction: Direction,
    channel: usize,
    model: String,
}

impl Controls<'_> {
    fn check_channel(&self) -> Result<()> {
        let (model, channel) = (&self.model, self.channel);
        match (self.device.num_channels(self.direction)?, self.direction) {
            (0, Direction::Tx) => Err(bad_input!(
                "device is a {model}, which cannot transmit; it can be a HackRF user's rx_device"
            )),
            (0, Direction::Rx) => Err(bad_input!("device is a {model}, which cannot receive")),
            (count, _) if channel >= count => Err(bad_input!(
                "channel is {channel}, but this {model} has 0 to {}",
                count - 1
            )),
            _ => Ok(()),
        }
    }

    fn set_antenna(&self, key: &str, wanted: Option<&str>) -> Result<String> {
        let (device, direction, channel) = (self.device, self.direction, self.channel);
        if let Some(wanted) = wanted {
            select(
                device,
                key,
                wanted,
                device.antennas(direction, channel)?,
                || {
                    device.set_antenna(direction, channel, wanted)?;
                    device.antenna(direction, channel)
                },
            )?;
        }
        Ok(device.antenna(direction, channel)?)
    }

    fn set_rate(&self, wanted: Option<Hertz>, link: Tuning) -> Result<Hertz> {
        let (device, direction, channel) = (self.device, self.direction, self.channel);
        let ranges = device.get_sample_rate_range(direction, channel)?;
        let key = wanted.map_or("sample_rate", |_| "device_rate");
        let mut rate = wanted.unwrap_or(link.sample_rate).0;
        if wanted.is_none() && is_hackrf(device) {
            // Four times the link's rate leaves room to tune off-centre, and the steps are 1 MS/s.
            let roomy = (4.0 * rate).clamp(HACKRF_LEAST_RATE.0, 20e6);
            rate = (rate.max(roomy) / 1e6).ceil() * 1e6;
        }
        self.check_range(key, rate, &ranges, "samples a second")?;
        device.set_sample_rate(direction, channel, rate)?;
        Ok(Hertz(device.sample_rate(direction, channel)?))
    }

    /// Tunes off-centre: by the device's own mixer if it has one, and else by ours.
    fn tune(&self, offset: Option<Hertz>, sample_rate: Hertz, link: Tuning) -> Result<Tuning> {
        let (device, direction, channel) = (self.device, self.direction, self.channel);
        let (carrier, width) = (link.frequency.0, link.sample_rate.0);
        let ranges = device.frequency_range(direction, channel)?;
        self.check_range("frequency", carrier, &ranges, "Hz")?;
        let components = device.list_frequencies(direction, channel)?;
        let has_mixer = components.iter().any(|name| name == "BB");
        let has_room = has_mixer || sample_rate.0 >= 4.0 * width;
        let offset = offset.map_or(if has_room { width } else { 0.0 }, |offset| offset.0);
        if has_mixer {
            let arguments = Args::from_iter([("OFFSET", offset.to_string())]);
            device.set_frequency(direction, channel, carrier, arguments)?;
        } else {
            device.set_frequency(direction, channel, carrier + offset, ())?;
        }
        Ok(Tuning {
            frequency: Hertz(device.frequency(direction, channel)?),
            sample_rate,
        })
    }

    /// Gives each stage's gain afterwards.
    fn set_gain(&self, key: &str, gain: Option<&Gain>) -> Result<Vec<(String, f64)>> {
        let (device, direction, channel) = (self.device, self.direction, self.channel);
        if device.has_gain_mode(direction, channel)? {
            // Automatic gain would move in the middle of a burst.
            device.set_gain_mode(direction, channel, false)?;
            ensure!(
                !device.gain_mode(direction, channel)?,
                "this {} does not switch its automatic gain off",
                self.model
            );
        }
        let range = device.gain_range(direction, channel)?;
        let overall = match gain {
            Some(Gain::Overall(gain)) => gain.0,
            _ => range.minimum,
        };
        self.check_range(key, overall, &[range], "dB")?;
        device.set_gain(direction, channel, overall)?;
        self.check_granted(key, overall, device.gain(direction, channel)?)?;

        let names = device.list_gains(direction, channel)?;
        if let Some(Gain::Stages(stages)) = gain {
            for (name, gain) in stages {
                self.set_stage(&format!("{key}.{name}"), name, gain.0, &names)?;
            }
        }
        let read = |name: String| {
            let gain = device.gain_element(direction, channel, name.as_str())?;
            Ok((name, gain))
        };
        names.into_iter().map(read).collect()
    }

    fn set_stage(&self, key: &str, name: &str, gain: f64, names: &[String]) -> Result<()> {
        let (device, direction, channel) = (self.device, self.direction, self.channel);
        let model = &self.model;
        if !names.iter().any(|known| known == name) {
            let names = names.join(", ");
            return Err(bad_input!(
                "{key} is no stage of this {model}, which has {names}"
            ));
        }
        let range = device.gain_element_range(direction, channel, name)?;
        self.check_range(key, gain, &[range], "dB")?;
        // A HackRF reads back what it was told, but rounds it down.
        if range.step > GAIN_TOLERANCE.0 && (gain - range.minimum) % range.step != 0.0 {
            let step = range.step;
            return Err(bad_input!(
                "{key} is {gain} dB, but this {model} takes steps of {step} dB"
            ));
        }
        device.set_gain_element(direction, channel, name, gain)?;
        self.check_granted(key, gain, device.gain_element(direction, channel, name)?)
    }

    fn check_granted(&self, key: &str, wanted: f64, granted: f64) -> Result<()> {
        ensure!(
            (granted - wanted).abs() <= GAIN_TOLERANCE.0,
            "this {} was asked for {key} {wanted} dB, but reads back {granted} dB",
            self.model
        );
        Ok(())
    }

    /// Gaps between the ranges are left to the read-back: a USRP moves its clock to fill them.
    fn check_range(&self, key: &str, value: f64, ranges: &[Range], unit: &str) -> Result<()> {
        let least = ranges.iter().map(|r| r.minimum).fold(f64::MAX, f64::min);
        let most = ranges.iter().map(|r| r.maximum).fold(f64::MIN, f64::max);
        if ranges.is_empty() || (least..=most).contains(&value) {
            return Ok(());
        }
        Err(bad_input!(
            "{key} is {value} {unit}, but this {} takes {least} to {most} {unit}",
            self.model
        ))
    }
}
