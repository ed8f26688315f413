//! How each SoapySDR driver behaves, as read from the source of its module and its library. The
//! rest of `soapy` consults the `table`, and never tests a device's name.

mod table;

use std::ops::RangeInclusive;

pub(crate) use self::table::DRIVERS;
use self::table::OTHER;
use crate::platform::PackageManager;
use crate::radio::device::DeviceClass;
use crate::units::{Decibels, Hertz};

pub(crate) struct Driver {
    /// The value of `driver` in a device's arguments.
    pub(crate) module: &'static str,
    /// Search arguments that find its USB devices.
    pub(crate) search: &'static str,
    /// Any search for it also asks the local network.
    pub(crate) searches_network: bool,
    /// What must be installed before its devices are found.
    pub(crate) packages: Option<Packages>,
    /// Device arguments that it needs before it has timestamps.
    pub(crate) timing_arguments: &'static str,
    /// What to do if it has none even then.
    pub(crate) timing_cure: Option<&'static str>,
    /// Its module keeps one connection for the whole process, whichever device is asked for.
    pub(crate) one_per_process: bool,
    /// Recognises its devices by their driver key and their hardware key.
    owns: fn(&str, &str) -> bool,
    /// The product's name, where the hardware key names only a chip.
    pub(crate) product: Option<&'static str>,
    pub(crate) timestamps: Timestamps,
    pub(crate) bursts: Bursts,
    /// Its timestamps count samples at the rate requested, whatever was granted.
    pub(crate) stamps_by_request: bool,
    /// The supported sample rates, for a driver that lists only those of its current master clock.
    pub(crate) rates: Option<RangeInclusive<Hertz>>,
    /// If `None`, the device runs at the link's sample rate.
    pub(crate) oversampling: Option<Oversampling>,
    /// Its analogue filter does not follow the sample rate.
    pub(crate) needs_bandwidth: bool,
    /// If it lists a baseband mixer (the frequency component `BB`), the tuning argument `OFFSET`
    /// uses it.
    pub(crate) takes_offset: bool,
    /// The oscillator (NCO) of its transmit mixer starts every burst at a phase of zero.
    pub(crate) restarts_nco: bool,
    /// The models that have one input for a reference, which takes 10 MHz or a pulse but not both.
    /// They follow it by steering their own crystal ten times a second.
    pub(crate) steered_models: &'static [&'static str],
    /// How it receives on two channels at once. `None` if it then has no usable timestamps.
    pub(crate) two_channels: Option<TwoChannels>,
    /// The receive and the transmit gain stages, for a driver that reads back the requested gain
    /// although the hardware rounds it down.
    pub(crate) stages: Option<[&'static [GainStage]; 2]>,
    /// It reads back the requested gain, and the hardware's steps are not known.
    pub(crate) hides_gain: bool,
    /// A gain reaches the board only while its direction streams, and is lost at each stop.
    pub(crate) forgets_gains: bool,
    /// The quantisation steps from zero to full scale, in the samples that it delivers.
    pub(crate) converter_steps: f64,
    /// Stream arguments that it always needs, for receiving and for transmitting.
    pub(crate) rx_arguments: &'static str,
    pub(crate) tx_arguments: &'static str,
}

/// A driver's packages, by their names in Debian and in conda-forge.
pub(crate) struct Packages {
    radio: &'static str,
    apt: &'static str,
    conda: &'static str,
    /// What else has to be done, as the end of a sentence.
    then: &'static str,
}

impl Packages {
    pub(crate) fn hint(&self, manager: PackageManager) -> String {
        format!(
            "{}: {}{}",
            self.radio,
            manager.command(self.apt, self.conda),
            self.then
        )
    }
}

/// What a driver needs to receive on two channels.
#[derive(Clone, Copy)]
pub(crate) struct TwoChannels {
    /// The stream must be started at a stated time, so that the channels start together.
    pub(crate) starts_at_a_time: bool,
    /// It refuses two receive channels beside one transmit channel, so a second one sends zeros.
    pub(crate) needs_two_transmitters: bool,
    /// Its automatic master clock moves when a stream of two opens. So the clock must be fixed
    /// beforehand, at no more than this.
    pub(crate) master_clock_limit: Option<Hertz>,
    /// Parts of the names of the models that have only one channel.
    pub(crate) lesser_models: &'static [&'static str],
}

/// Where a driver's hardware time comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Timestamps {
    /// A counter on the board, if the device reports that it has hardware time.
    Counter,
    /// Its time is that of the last sample received, and stands still without a receive stream.
    LastReceived,
    /// Its counter cannot be read, but each received buffer has its time. A jump in those times is
    /// the only sign of an overflow.
    InBuffers,
    /// Its timestamps are missing or wrong, so samples must be counted.
    Unusable,
}

/// How a driver transmits.
#[derive(Clone, Copy)]
pub(crate) enum Bursts {
    /// It cannot transmit.
    Never,
    Timed(TimedQuirks),
    /// It sends whole buffers, each at a time of its own. Without a word, it drops one that is late,
    /// or more than `max_lead` buffers early.
    TimedBuffers {
        max_lead: i64,
    },
    /// It sends an untimed stream of whole buffers, with `in_flight` of them in USB transfers at a
    /// time. At the start those go out with whatever they last held, and stopping the stream
    /// cancels them.
    Streamed {
        in_flight: i64,
    },
}

/// How drivers with timed bursts differ from each other.
#[derive(Clone, Copy)]
pub(crate) struct TimedQuirks {
    pub(crate) late_reporting: LateReporting,
    /// It fills a burst's last buffer with zeros, and refuses a time that lies among them.
    pub(crate) pads: bool,
    /// The rest of a partial write leaves at once unless it has a time of its own.
    pub(crate) stamps_every_write: bool,
    /// Any pause between two bursts may be reported as an underflow.
    pub(crate) idles_as_underflow: bool,
}

/// How a driver reports a burst that reached it too late.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LateReporting {
    /// Once for each of its packets; and each burst that ends in time is acknowledged.
    EachPacket,
    Once,
    /// Not at all: the burst leaves late.
    Unreported,
}

/// Oversampling leaves room for an LO offset in software, and keeps the signal clear of the
/// roll-off of the device's filters.
pub(crate) struct Oversampling {
    factor: f64,
    pub(crate) rates: RangeInclusive<Hertz>,
    step: Hertz,
    /// Below those rates, the converters and filters are outside their specification.
    pub(crate) aliases_below: bool,
}

impl Oversampling {
    pub(crate) fn rate_for(&self, link: Hertz) -> Hertz {
        let oversampled = (self.factor * link.0).clamp(self.rates.start().0, self.rates.end().0);
        Hertz((oversampled.max(link.0) / self.step.0).ceil() * self.step.0)
    }
}

/// One gain stage, with a range from 0 dB to `most`.
pub(crate) struct GainStage {
    pub(crate) name: &'static str,
    pub(crate) step: Decibels,
    pub(crate) most: Decibels,
    /// The fraction that it takes of the overall gain which the earlier stages leave. A stage with
    /// a share of zero is opt-in: calibration never switches it on.
    pub(crate) share: f64,
}

impl Driver {
    pub(crate) fn of_device(driver_key: &str, hardware_key: &str) -> &'static Self {
        Self::find(|driver| (driver.owns)(driver_key, hardware_key))
    }

    pub(crate) fn of_module(module: &str) -> &'static Self {
        Self::find(|driver| driver.module == module)
    }

    fn find(fits: impl Fn(&Self) -> bool) -> &'static Self {
        DRIVERS.iter().find(|driver| fits(driver)).unwrap_or(&OTHER)
    }

    /// Whether the device with this label may be able to receive on two antennas. Only opening it
    /// can tell for sure.
    pub(crate) fn may_have_two_channels(&self, label: &str) -> bool {
        (self.two_channels)
            .is_some_and(|it| !it.lesser_models.iter().any(|model| label.contains(model)))
    }

    pub(crate) fn ability(&self) -> DeviceClass {
        match self.bursts {
            Bursts::Never => DeviceClass::Receives,
            Bursts::Timed(_) | Bursts::TimedBuffers { .. } => DeviceClass::TimesBursts,
            Bursts::Streamed { .. } => DeviceClass::Streams,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_install_hint_fits_the_hosts_package_manager() {
        let packages = Driver::of_module("lime").packages.as_ref().unwrap();
        assert_eq!(
            packages.hint(PackageManager::Apt),
            "a LimeSDR: apt install soapysdr-module-lms7 limesuite-udev"
        );
        assert_eq!(
            packages.hint(PackageManager::Conda),
            "a LimeSDR: conda install -c conda-forge soapysdr-module-lms7"
        );
    }
}
