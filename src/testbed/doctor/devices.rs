//! The checks that need SoapySDR devices.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::Result;

use super::capture::BandCapture;
use super::report::{BusCheck, CAPTURE_TIME, NodeCheck};
use crate::radio::soapy::{BurstTiming, BusOutcome, NodeDevices};
use crate::testbed::config::{NodeName, Testbed};
use crate::testbed::level_meter::LevelMeter;
use crate::testbed::radios::devices::{check_role, open, switching_warning};

/// An allowance for decoding and encoding, on top of the transport latency. Chosen by hand. It only
/// affects a warning; `pnc calibrate` measures the real need.
const PROCESSING_TIME: Duration = Duration::from_millis(5);

pub(super) fn examine_bus(
    testbed: &Testbed,
    nodes: &[NodeName],
    check: &mut BusCheck,
) -> Result<()> {
    let open = |&node: &NodeName| open(testbed, node, &AtomicBool::new(false));
    let devices: Vec<_> = nodes.iter().map(open).collect::<Result<_>>()?;
    let deliveries = NodeDevices::listen_together(&devices, CAPTURE_TIME)?;
    let complaint = |delivery, verb: &str| {
        let owners = deliveries.iter().filter(|(_, it)| *it == delivery);
        let mut owners: Vec<_> = owners.map(|&(it, _)| nodes[it].to_string()).collect();
        owners.dedup();
        (!owners.is_empty()).then(|| {
            format!(
                "samples of {} are lost while all radios receive, so {verb}. A USB 2 bus carries \
                 two HackRFs at most; move radios to another bus or host, or \
                 lower sample_rate",
                owners.join(", ")
            )
        })
    };
    let starved = complaint(BusOutcome::Starved, "their USB bus is overloaded");
    check.problems.extend(starved);
    let overflowed = complaint(
        BusOutcome::Overflowed,
        "the host or a USB bus is overloaded",
    );
    check.warnings.extend(overflowed);
    Ok(())
}

pub(super) fn examine(testbed: &Testbed, check: &mut NodeCheck) -> Result<()> {
    let mut devices = open(testbed, check.node, &AtomicBool::new(false))?;
    check.settings = devices.settings();
    check.settings.push(describe(devices.placement()).into());
    check.warnings.extend(devices.warnings());
    if let Some(time) = devices.measure_switching()? {
        check.switching_ms = Some(time.as_secs_f64() * 1e3);
        let warning = switching_warning(testbed, &devices, time)?;
        check.warnings.extend(warning);
    }

    let (mut meters, mut capture) = (<[LevelMeter; 2]>::default(), BandCapture::default());
    let (events, age) = devices.listen(
        CAPTURE_TIME,
        |antenna, samples| meters[antenna].push(samples),
        |start, samples| capture.push(start, samples),
    )?;
    check.host_latency_ms = Some(age.as_secs_f64() * 1e3);
    let floor = check.evaluate(testbed, meters, capture)?;
    check.evaluate_rounding(floor, devices.quantisation_noise());
    let warnings = &mut check.warnings;
    if events.overflows + events.stream_restarts > 0 {
        warnings.push(
            "samples were lost even while idle; lower sample_rate, or try another port".into(),
        );
    }
    // The transmit path's latency is assumed to equal the receive path's.
    let needed = 2 * age + PROCESSING_TIME;
    if needed > testbed.timing.latency {
        let needed = needed.as_millis() + 1;
        warnings.push(format!(
            "bursts may be late; raise timing.latency to \"{needed} ms\""
        ));
    }
    check_role(testbed, check.node, &devices)
}

fn describe(placement: BurstTiming) -> &'static str {
    match placement {
        BurstTiming::Timestamps => "times its bursts by its own clock",
        BurstTiming::SampleCount => "transmits without pause, and places bursts by sample count",
        BurstTiming::Switching => {
            "takes turns to receive and transmit, and is only roughly on time"
        }
    }
}
