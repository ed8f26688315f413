//! A row for each known driver.

use super::{
    Bursts, Driver, GainStage, LateReporting, Oversampling, Packages, TimedQuirks, Timestamps,
    TwoChannels,
};
use crate::units::{Decibels, Hertz};

const TIMED_START: TwoChannels = TwoChannels {
    starts_at_a_time: true,
    needs_two_transmitters: false,
    master_clock_limit: None,
    lesser_models: &[],
};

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
pub(super) const OTHER: Driver = Driver {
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
