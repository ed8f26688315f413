//! How each SoapySDR driver behaves, as read from the source of its module and its library. The
//! rest of this folder consults this table, and never tests a device's name.

use std::ops::RangeInclusive;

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

const TIMED_START: TwoChannels = TwoChannels {
    starts_at_a_time: true,
    needs_two_transmitters: false,
    master_clock_limit: None,
    lesser_models: &[],
};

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

const fn stage(name: &'static str, step: f64, most: f64, share: f64) -> GainStage {
    GainStage {
        name,
        step: Decibels(step),
        most: Decibels(most),
        share,
    }
}

const AS_UHD: TimedQuirks = TimedQuirks {
    late_reporting: LateReporting::EachPacket,
    pads: false,
    stamps_every_write: false,
    idles_as_underflow: false,
};

/// Any other device is driven as a USRP is, if it has timestamps.
const OTHER: Driver = Driver {
    module: "",
    search: "",
    searches_network: false,
    packages: None,
    timing_arguments: "",
    timing_cure: None,
    one_per_process: false,
    owns: |_, _| false,
    product: None,
    timestamps: Timestamps::Counter,
    bursts: Bursts::Timed(AS_UHD),
    stamps_by_request: false,
    rates: None,
    oversampling: None,
    needs_bandwidth: false,
    takes_offset: true,
    restarts_nco: true,
    steered_models: &[],
    two_channels: Some(TIMED_START),
    stages: None,
    hides_gain: false,
    forgets_gains: false,
    // The processing gain of decimation extends a 12-bit ADC's samples to 16 bits.
    converter_steps: 32767.0,
    rx_arguments: "",
    tx_arguments: "",
};

const OVERSAMPLE_4X: Oversampling = Oversampling {
    factor: 4.0,
    rates: Hertz(1e6)..=Hertz(20e6),
    step: Hertz(1.0),
    aliases_below: false,
};

pub(crate) static DRIVERS: [Driver; 6] = [
    // The zeros and the gap that end every burst let a USRP's interpolator and transmit control
    // finish.
    Driver {
        module: "uhd",
        search: "driver=uhd,type=b200",
        packages: Some(Packages {
            radio: "a USRP B2xx",
            apt: "soapysdr-module-uhd uhd-host",
            conda: "soapysdr-module-uhd",
            then: ", then uhd_images_downloader",
        }),
        owns: |_, hardware| hardware.starts_with("B2"),
        rates: Some(Hertz(31_250.0)..=Hertz(61.44e6)),
        steered_models: &["B200mini", "B205mini", "B206mini"],
        two_channels: Some(TwoChannels {
            needs_two_transmitters: true,
            master_clock_limit: Some(Hertz(30.72e6)),
            lesser_models: &["B200", "B205", "B206"],
            ..TIMED_START
        }),
        ..OTHER
    },
    Driver {
        module: "bladerf",
        search: "driver=bladerf",
        packages: Some(Packages {
            radio: "a bladeRF",
            apt: "soapysdr-module-bladerf bladerf",
            conda: "soapysdr-module-bladerf",
            then: ", and the FPGA image for it",
        }),
        owns: |driver, _| driver == "bladeRF",
        bursts: Bursts::Timed(TimedQuirks {
            late_reporting: LateReporting::Unreported,
            pads: true,
            ..AS_UHD
        }),
        oversampling: Some(OVERSAMPLE_4X),
        needs_bandwidth: true,
        // Its timestamps are reported to be broken with two channels.
        two_channels: None,
        converter_steps: 2048.0,
        rx_arguments: "buffers=128",
        // After a write times out, it is unknown how much was sent. So the queue is too long to
        // fill.
        tx_arguments: "buffers=2048",
        ..OTHER
    },
    Driver {
        module: "lime",
        search: "driver=lime",
        packages: Some(Packages {
            radio: "a LimeSDR",
            apt: "soapysdr-module-lms7 limesuite-udev",
            conda: "soapysdr-module-lms7",
            then: "",
        }),
        owns: |_, hardware| hardware.starts_with("Lime"),
        timestamps: Timestamps::LastReceived,
        bursts: Bursts::Timed(TimedQuirks {
            late_reporting: LateReporting::Once,
            stamps_every_write: true,
            idles_as_underflow: true,
            ..AS_UHD
        }),
        stamps_by_request: true,
        oversampling: Some(OVERSAMPLE_4X),
        takes_offset: false,
        restarts_nco: false,
        two_channels: Some(TwoChannels {
            starts_at_a_time: false,
            lesser_models: &["Mini"],
            ..TIMED_START
        }),
        converter_steps: 2048.0,
        ..OTHER
    },
    // With the firmware and the module of github.com/pgreenland. The stock ones ignore the timing
    // arguments, and can only be a HackRF user's receiver.
    Driver {
        module: "plutosdr",
        search: "driver=plutosdr",
        searches_network: true,
        packages: Some(Packages {
            radio: "an ADALM-Pluto",
            apt: "libsoapysdr-dev libiio-dev libad9361-dev libusb-1.0-0-dev cmake",
            conda: "soapysdr libiio libad9361-iio libusb cmake",
            then: ", then flash the timestamping firmware and build its module (see docs/testbed.md)",
        }),
        timing_arguments: "direct=1,timestamp_every=4096",
        timing_cure: Some(
            "flash the timestamping firmware of github.com/pgreenland/plutosdr-fw, and build the \
             branch sdr_gadget_timestamping of github.com/pgreenland/SoapyPlutoSDR. As it is, it \
             can be a HackRF user's rx_device",
        ),
        one_per_process: true,
        owns: |driver, _| driver == "PlutoSDR",
        timestamps: Timestamps::InBuffers,
        bursts: Bursts::TimedBuffers { max_lead: 16 },
        // Below 2.083 MS/s it needs libad9361's filters, and USB 2 carries little more than twice
        // that in both directions.
        oversampling: Some(Oversampling {
            factor: 1.0,
            rates: Hertz(2.5e6)..=Hertz(61.44e6),
            ..OVERSAMPLE_4X
        }),
        needs_bandwidth: true,
        takes_offset: false,
        restarts_nco: false,
        two_channels: None,
        converter_steps: 2048.0,
        ..OTHER
    },
    Driver {
        module: "hackrf",
        search: "driver=hackrf",
        packages: Some(Packages {
            radio: "a HackRF",
            apt: "soapysdr-module-hackrf",
            conda: "soapysdr-module-hackrf",
            then: "; on Linux, join the group plugdev",
        }),
        owns: |driver, _| driver == "HackRF",
        timestamps: Timestamps::Unusable,
        bursts: Bursts::Streamed { in_flight: 4 },
        oversampling: Some(Oversampling {
            rates: Hertz(8e6)..=Hertz(20e6),
            step: Hertz(1e6),
            aliases_below: true,
            ..OVERSAMPLE_4X
        }),
        stages: Some([
            &[
                stage("AMP", 14.0, 14.0, 0.0),
                stage("LNA", 8.0, 40.0, 0.6),
                stage("VGA", 2.0, 62.0, 1.0),
            ],
            &[stage("AMP", 14.0, 14.0, 0.0), stage("VGA", 1.0, 47.0, 1.0)],
        ]),
        forgets_gains: true,
        two_channels: None,
        converter_steps: 127.0,
        ..OTHER
    },
    Driver {
        module: "rtlsdr",
        search: "driver=rtlsdr",
        packages: Some(Packages {
            radio: "an RTL-SDR",
            apt: "soapysdr-module-rtlsdr",
            conda: "soapysdr-module-rtlsdr",
            then: "; on Linux, join the group plugdev",
        }),
        owns: |driver, _| driver == "RTLSDR",
        product: Some("RTL-SDR"),
        // Released modules count bytes as samples.
        timestamps: Timestamps::Unusable,
        bursts: Bursts::Never,
        // It loses samples above 2.4 MS/s.
        oversampling: Some(Oversampling {
            factor: 2.0,
            rates: Hertz(1e6)..=Hertz(2.4e6),
            ..OVERSAMPLE_4X
        }),
        hides_gain: true,
        two_channels: None,
        converter_steps: 127.0,
        // Its usual buffers hold eight times as much.
        rx_arguments: "bufflen=32768,buffers=64",
        ..OTHER
    },
];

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
