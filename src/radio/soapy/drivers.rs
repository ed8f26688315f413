//! What each driver does, as read from its sources. The rest of this folder asks this table, and
//! never for a device's name.

use std::ops::RangeInclusive;

use crate::radio::device::Ability;
use crate::units::{Decibels, Hertz};

pub(crate) struct Driver {
    /// The value of `driver` in a device's arguments.
    pub(crate) module: &'static str,
    /// What finds its USB devices without a packet on the network.
    pub(crate) search: &'static str,
    /// What it takes on Debian before a device is found.
    pub(crate) needs: &'static str,
    /// Tells its devices by their driver key and their hardware key.
    owns: fn(&str, &str) -> bool,
    /// The product's name, where the hardware key names only a chip.
    pub(crate) product: Option<&'static str>,
    pub(crate) timestamps: Timestamps,
    pub(crate) bursts: Bursts,
    /// Its timestamps count samples at the rate requested, whatever was granted.
    pub(crate) stamps_by_request: bool,
    /// The rates that it takes, where those that it lists are only those of its present clock.
    pub(crate) rates: Option<RangeInclusive<Hertz>>,
    /// Without this, it runs at the link's rate.
    pub(crate) oversampling: Option<Oversampling>,
    /// Its analogue filter does not follow the sample rate.
    pub(crate) needs_bandwidth: bool,
    /// If it lists a mixer of its own, `OFFSET` puts that to use.
    pub(crate) takes_offset: bool,
    /// Receiving and transmitting, where it reads back what it was told and the board rounds down.
    pub(crate) stages: Option<[&'static [Stage]; 2]>,
    /// It reads back the gain that it was told, and the board's steps are not known.
    pub(crate) hides_gain: bool,
    /// A gain reaches the board only while its direction streams, and is lost at each stop.
    pub(crate) forgets_gains: bool,
    /// From zero to full scale, in the samples that it delivers.
    pub(crate) converter_steps: f64,
    pub(crate) rx_arguments: &'static str,
    pub(crate) tx_arguments: &'static str,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Timestamps {
    /// Of a counter on the board, if it says that it has one.
    Counter,
    /// Its time is that of the last sample received, and stands still without a receive stream.
    LastReceived,
    /// Whatever it says, samples must be counted.
    Unusable,
}

#[derive(Clone, Copy)]
pub(crate) enum Bursts {
    /// It cannot transmit.
    Never,
    Timed(Timed),
    /// It sends a stream of whole buffers. This many are in flight: they start with whatever they
    /// held, and stopping cancels them.
    Streamed {
        in_flight: i64,
    },
}

/// How a driver takes bursts with a time.
#[derive(Clone, Copy)]
pub(crate) struct Timed {
    pub(crate) lateness: Lateness,
    /// It fills a burst's last buffer with zeros, and refuses a time that lies among them.
    pub(crate) pads: bool,
    /// The rest of a partial write leaves at once unless it has a time of its own.
    pub(crate) stamps_every_write: bool,
    /// Any pause between two bursts may be reported as an underflow.
    pub(crate) idles_as_underflow: bool,
}

/// How a driver tells of a burst that came after its time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lateness {
    /// Once for each of its packets; and each burst that ends in time is acknowledged.
    EachPacket,
    Once,
    /// Not at all: the burst leaves late.
    Unreported,
}

/// Room to tune off-centre with our own mixer, and to keep clear of the device's filters.
pub(crate) struct Oversampling {
    factor: f64,
    pub(crate) rates: RangeInclusive<Hertz>,
    step: Hertz,
    /// Below those rates, the converters and filters are outside their specification.
    pub(crate) aliases_below: bool,
}

impl Oversampling {
    pub(crate) fn rate_for(&self, link: Hertz) -> Hertz {
        let roomy = (self.factor * link.0).clamp(self.rates.start().0, self.rates.end().0);
        Hertz((roomy.max(link.0) / self.step.0).ceil() * self.step.0)
    }
}

/// One of a board's amplifiers, which starts at 0 dB.
pub(crate) struct Stage {
    pub(crate) name: &'static str,
    pub(crate) step: Decibels,
    pub(crate) most: Decibels,
    /// Its part of what the earlier stages leave of an overall gain. With none, it is never
    /// switched on unasked.
    pub(crate) share: f64,
}

const fn stage(name: &'static str, step: f64, most: f64, share: f64) -> Stage {
    Stage {
        name,
        step: Decibels(step),
        most: Decibels(most),
        share,
    }
}

const AS_UHD: Timed = Timed {
    lateness: Lateness::EachPacket,
    pads: false,
    stamps_every_write: false,
    idles_as_underflow: false,
};

/// Any other device is driven as a USRP is, if it has timestamps.
const OTHER: Driver = Driver {
    module: "",
    search: "",
    needs: "",
    owns: |_, _| false,
    product: None,
    timestamps: Timestamps::Counter,
    bursts: Bursts::Timed(AS_UHD),
    stamps_by_request: false,
    rates: None,
    oversampling: None,
    needs_bandwidth: false,
    takes_offset: true,
    stages: None,
    hides_gain: false,
    forgets_gains: false,
    // Decimation makes 16 bits of a converter's 12.
    converter_steps: 32767.0,
    rx_arguments: "",
    tx_arguments: "",
};

const FOURFOLD: Oversampling = Oversampling {
    factor: 4.0,
    rates: Hertz(1e6)..=Hertz(20e6),
    step: Hertz(1.0),
    aliases_below: false,
};

pub(crate) static DRIVERS: [Driver; 5] = [
    // The zeros and the gap that end every burst are for its interpolator and its transmit control.
    Driver {
        module: "uhd",
        search: "driver=uhd,type=b200",
        needs: "a USRP B2xx: apt install soapysdr-module-uhd uhd-host, then uhd_images_downloader",
        owns: |_, hardware| hardware.starts_with("B2"),
        rates: Some(Hertz(31_250.0)..=Hertz(61.44e6)),
        ..OTHER
    },
    Driver {
        module: "bladerf",
        search: "driver=bladerf",
        needs: "a bladeRF: apt install soapysdr-module-bladerf bladerf, and the FPGA image for it",
        owns: |driver, _| driver == "bladeRF",
        bursts: Bursts::Timed(Timed {
            lateness: Lateness::Unreported,
            pads: true,
            ..AS_UHD
        }),
        oversampling: Some(FOURFOLD),
        needs_bandwidth: true,
        converter_steps: 2048.0,
        rx_arguments: "buffers=128",
        // A write that times out has sent an unknown part, so none may ever wait.
        tx_arguments: "buffers=2048",
        ..OTHER
    },
    Driver {
        module: "lime",
        search: "driver=lime",
        needs: "a LimeSDR: apt install soapysdr-module-lms7 limesuite-udev",
        owns: |_, hardware| hardware.starts_with("Lime"),
        timestamps: Timestamps::LastReceived,
        bursts: Bursts::Timed(Timed {
            lateness: Lateness::Once,
            stamps_every_write: true,
            idles_as_underflow: true,
            ..AS_UHD
        }),
        stamps_by_request: true,
        oversampling: Some(FOURFOLD),
        takes_offset: false,
        converter_steps: 2048.0,
        ..OTHER
    },
    Driver {
        module: "hackrf",
        search: "driver=hackrf",
        needs: "a HackRF: apt install soapysdr-module-hackrf, and join the group plugdev",
        owns: |driver, _| driver == "HackRF",
        timestamps: Timestamps::Unusable,
        bursts: Bursts::Streamed { in_flight: 4 },
        oversampling: Some(Oversampling {
            rates: Hertz(8e6)..=Hertz(20e6),
            step: Hertz(1e6),
            aliases_below: true,
            ..FOURFOLD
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
        converter_steps: 127.0,
        ..OTHER
    },
    Driver {
        module: "rtlsdr",
        search: "driver=rtlsdr",
        needs: "an RTL-SDR: apt install soapysdr-module-rtlsdr, and join the group plugdev",
        owns: |driver, _| driver == "RTLSDR",
        product: Some("RTL-SDR"),
        // Released modules count bytes as samples.
        timestamps: Timestamps::Unusable,
        bursts: Bursts::Never,
        // It loses samples above 2.4 MS/s.
        oversampling: Some(Oversampling {
            factor: 2.0,
            rates: Hertz(1e6)..=Hertz(2.4e6),
            ..FOURFOLD
        }),
        hides_gain: true,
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

    pub(crate) fn ability(&self) -> Ability {
        match self.bursts {
            Bursts::Never => Ability::Receives,
            Bursts::Timed(_) => Ability::TimesBursts,
            Bursts::Streamed { .. } => Ability::Streams,
        }
    }
}
