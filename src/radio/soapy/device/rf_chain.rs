//! One RF chain: a channel of a device, in one direction. Each setting is checked, made and read
//! back.

use std::time::Duration;

use anyhow::Result;
use soapysdr::{Args, Direction, Range};

use super::board::Board;
use super::gains::Gains;
use crate::error::bad_input;
use crate::radio::convert::Conversion;
use crate::radio::device::{DeviceSettings, Gain};
use crate::units::{Hertz, Tuning};

/// A receive or transmit chain that is configured and ready to stream.
pub(crate) struct RfChain {
    pub(crate) board: Board,
    pub(crate) channel: usize,
    /// The device's centre frequency and sample rate, as granted.
    pub(crate) tuning: Tuning,
    /// The rate that converts its timestamps to sample counts.
    pub(crate) timestamp_rate: Hertz,
    pub(crate) conversion: Conversion,
    /// The frequency of a transmit mixer that starts every burst at a phase of zero. Zero for any other.
    pub(crate) restarting_nco: Hertz,
    pub(crate) gains: Gains,
    /// What was read back, in words.
    pub(crate) summary: String,
    /// Settings that work, but may not be what was meant.
    pub(crate) warnings: Vec<String>,
    /// The other channel of the same stream, on a relay with two antennas.
    pub(crate) second: Option<Box<Self>>,
}

impl RfChain {
    pub(crate) fn configure(
        board: &Board,
        direction: Direction,
        settings: &DeviceSettings,
        link: Tuning,
    ) -> Result<Self> {
        let (key, gain, antenna) = match direction {
            Direction::Rx => ("rx_antenna", &settings.rx_gain, &settings.rx_antenna),
            Direction::Tx => ("tx_antenna", &settings.tx_gain, &settings.tx_antenna),
        };
        let (model, channel) = (&board.model, settings.channel);
        let controls = Controls {
            board,
            direction,
            channel,
        };
        controls.check_channel()?;
        let antenna = controls.set_antenna(key, antenna.as_deref())?;
        let (requested, sample_rate) = controls.set_rate(settings.device_rate, link)?;
        let tuning = controls.tune(settings.tune_offset, requested, sample_rate, link)?;
        let conversion = Conversion::between(tuning, link).ok_or_else(|| {
            bad_input!(
                "device_rate came out as {sample_rate} at {} Hz on this {model}, which does not \
                 suit a link of {} samples a second at {} Hz; change device_rate or tune_offset",
                tuning.frequency,
                link.sample_rate,
                link.frequency
            )
        })?;
        let gains = Gains::new(board, direction, channel, gain.as_ref())?;
        Ok(Self {
            board: board.clone(),
            channel,
            tuning,
            timestamp_rate: match board.driver.stamps_by_request {
                true => requested,
                false => sample_rate,
            },
            conversion,
            restarting_nco: match direction == Direction::Tx && board.driver.restarts_nco {
                true => controls.mixer_frequency(tuning.frequency)?,
                false => Hertz(0.0),
            },
            summary: format!(
                "{model} on {antenna}, {:.6} MHz, {:.6} MS/s, {}",
                tuning.frequency.0 / 1e6,
                sample_rate.0 / 1e6,
                gains.summary()
            ),
            warnings: warnings(board, sample_rate, gain.as_ref(), &gains),
            gains,
            second: None,
        })
    }

    /// The channels of its stream, its own first.
    pub(crate) fn channels(&self) -> Vec<usize> {
        let second = self.second.iter().map(|second| second.channel);
        [self.channel].into_iter().chain(second).collect()
    }

    /// The device's whole samples in a span of time.
    pub(crate) fn samples(&self, span: Duration) -> i64 {
        self.tuning.samples(span)
    }

    pub(crate) fn duration(&self, samples: usize) -> Duration {
        Duration::from_secs_f64(samples as f64 / self.tuning.sample_rate.0)
    }
}

fn warnings(board: &Board, rate: Hertz, wanted: Option<&Gain>, gains: &Gains) -> Vec<String> {
    let mut warnings = Vec::new();
    if gains.amplifier_gain().0 > 0.0 && matches!(wanted, Some(Gain::Overall(_))) {
        warnings.push(format!(
            "{} switches the {} dB amplifier on; to keep it off, name the stages, as in \
             {{ VGA = 24, AMP = 0 }}",
            gains.key(),
            gains.amplifier_gain()
        ));
    }
    let specified = board.driver.oversampling.as_ref();
    let least = specified.and_then(|it| it.aliases_below.then(|| *it.rates.start()));
    if let Some(least) = least.filter(|least| rate < *least) {
        warnings.push(format!(
            "device_rate is under {} MS/s, where a {}'s filters let aliases in",
            least.0 / 1e6,
            board.model
        ));
    }
    warnings
}

struct Controls<'a> {
    board: &'a Board,
    direction: Direction,
    channel: usize,
}

impl Controls<'_> {
    fn check_channel(&self) -> Result<()> {
        let (model, channel) = (&self.board.model, self.channel);
        let count = self.board.device.num_channels(self.direction)?;
        match (count, self.direction) {
            (0, Direction::Tx) => Err(bad_input!(
                "device is a {model}, which cannot transmit; it can be a HackRF user's rx_device"
            )),
            (0, Direction::Rx) => Err(bad_input!("device is a {model}, which cannot receive")),
            _ if channel >= count => Err(bad_input!(
                "channel is {channel}, but this {model} has 0 to {}",
                count - 1
            )),
            _ => Ok(()),
        }
    }

    fn set_antenna(&self, key: &str, wanted: Option<&str>) -> Result<String> {
        let (device, direction, channel) = (&self.board.device, self.direction, self.channel);
        if let Some(wanted) = wanted {
            let offered = device.antennas(direction, channel)?;
            self.board.select(key, wanted, offered, || {
                device.set_antenna(direction, channel, wanted)?;
                device.antenna(direction, channel)
            })?;
        }
        Ok(device.antenna(direction, channel)?)
    }

    /// Gives the rate requested, and the rate granted.
    fn set_rate(&self, wanted: Option<Hertz>, link: Tuning) -> Result<(Hertz, Hertz)> {
        let (device, direction, channel) = (&self.board.device, self.direction, self.channel);
        let driver = self.board.driver;
        let ranges = match &driver.rates {
            Some(rates) => vec![Range {
                minimum: rates.start().0,
                maximum: rates.end().0,
                step: 0.0,
            }],
            None => device.get_sample_rate_range(direction, channel)?,
        };
        let key = wanted.map_or("sample_rate", |_| "device_rate");
        let usual = driver.oversampling.as_ref();
        let usual = usual.map_or(link.sample_rate, |it| it.rate_for(link.sample_rate));
        let rate = wanted.unwrap_or(usual);
        self.board
            .check_range(key, rate.0, &ranges, "samples a second")?;
        device.set_sample_rate(direction, channel, rate.0)?;
        if driver.needs_bandwidth {
            device.set_bandwidth(direction, channel, rate.0)?;
        }
        Ok((rate, Hertz(device.sample_rate(direction, channel)?)))
    }

    fn has_component(&self, name: &str) -> Result<bool> {
        let components = self
            .board
            .device
            .list_frequencies(self.direction, self.channel)?;
        Ok(components.iter().any(|it| it == name))
    }

    /// What the baseband mixer adds to the synthesiser's frequency to reach the `overall` one. That
    /// includes the synthesiser's rounding, so it is about a hertz even without an offset.
    fn mixer_frequency(&self, overall: Hertz) -> Result<Hertz> {
        if !(self.has_component("RF")? && self.has_component("BB")?) {
            return Ok(Hertz(0.0));
        }
        let synthesiser =
            (self.board.device).component_frequency(self.direction, self.channel, "RF")?;
        Ok(Hertz(overall.0 - synthesiser))
    }

    /// Offset tuning, which moves the DC spike out of the signal's band. The device's own baseband
    /// mixer undoes the offset if it has one; otherwise our converter does. The default offset is
    /// the link's sample rate, if there is room for it.
    fn tune(
        &self,
        offset: Option<Hertz>,
        requested: Hertz,
        sample_rate: Hertz,
        link: Tuning,
    ) -> Result<Tuning> {
        let (device, direction, channel) = (&self.board.device, self.direction, self.channel);
        let (carrier, width) = (link.frequency.0, link.sample_rate.0);
        let ranges = device.frequency_range(direction, channel)?;
        self.board
            .check_range("frequency", carrier, &ranges, "Hz")?;
        let has_mixer = self.board.driver.takes_offset && self.has_component("BB")?;
        let has_room = has_mixer || requested.0 >= 4.0 * width;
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
}
