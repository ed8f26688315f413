//! The checks that need SoapySDR devices.

use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::Result;

use super::capture::Hearing;
use super::report::{BusCheck, Checkup, LISTENING};
use crate::radio::soapy::{Delivery, Devices, Placement};
use crate::testbed::config::{NodeName, Testbed};
use crate::testbed::level_meter::Meter;
use crate::testbed::radios::devices::{check_role, judge_switching, open};

/// What a node needs for decoding and encoding, beyond the samples' way in and out.
const COMPUTING: Duration = Duration::from_millis(5);

pub(super) fn examine_bus(
    testbed: &Testbed,
    nodes: &[NodeName],
    check: &mut BusCheck,
) -> Result<()> {
    let open = |&node: &NodeName| open(testbed, node, &AtomicBool::new(false));
    let devices: Vec<_> = nodes.iter().map(open).collect::<Result<_>>()?;
    let deliveries = Devices::listen_together(&devices, LISTENING)?;
    let complaint = |delivery, verb: &str| {
        let owners = deliveries.iter().filter(|(_, it)| *it == delivery);
        let mut owners: Vec<_> = owners.map(|&(it, _)| nodes[it].to_string()).collect();
        owners.dedup();
        (!owners.is_empty()).then(|| {
            format!(
                "samples of {} are lost while all radios receive, so {verb}. A USB 2 bus carries \
                 two HackRFs at most; move radios to another bus (see `lsusb -t`) or host, or \
                 lower sample_rate",
                owners.join(", ")
            )
        })
    };
    let starved = complaint(Delivery::Starved, "their USB bus is overloaded");
    check.problems.extend(starved);
    let overflowed = complaint(Delivery::Overflowed, "the host or a USB bus is overloaded");
    check.warnings.extend(overflowed);
    Ok(())
}

pub(super) fn examine(testbed: &Testbed, checkup: &mut Checkup) -> Result<()> {
    let mut devices = open(testbed, checkup.node, &AtomicBool::new(false))?;
    checkup.settings = devices.settings();
    checkup.settings.push(describe(devices.placement()).into());
    checkup.warnings.extend(devices.warnings());
    if let Some(time) = devices.measure_switching()? {
        checkup.switching_ms = Some(time.as_secs_f64() * 1e3);
        let warning = judge_switching(testbed, &devices, time)?;
        checkup.warnings.extend(warning);
    }

    let (mut meter, mut hearing) = (Meter::default(), Hearing::default());
    let (events, age) = devices.listen(
        LISTENING,
        |samples| meter.take(samples),
        |start, samples| hearing.take(start, samples),
    )?;
    checkup.host_latency_ms = Some(age.as_secs_f64() * 1e3);
    let floor = checkup.judge(testbed, meter, hearing)?;
    let warnings = &mut checkup.warnings;
    if floor.0 < devices.rounding_floor().0 + 3.0 {
        warnings.push("the converter's own rounding sets the noise floor; raise rx_gain".into());
    }
    if events.overflows + events.stream_restarts > 0 {
        warnings.push(
            "samples were lost even while idle; lower sample_rate, or try another port".into(),
        );
    }
    // The way out is taken to be as long as the way in.
    let needed = 2 * age + COMPUTING;
    if needed > testbed.timing.latency {
        let needed = needed.as_millis() + 1;
        warnings.push(format!(
            "bursts may be late; raise timing.latency to \"{needed} ms\""
        ));
    }
    check_role(testbed, checkup.node, &devices)
}

fn describe(placement: Placement) -> &'static str {
    match placement {
        Placement::Timestamps => "times its bursts by its own clock",
        Placement::SampleCount => "transmits without pause, and places bursts by sample count",
        Placement::Switching => "takes turns to receive and transmit, and is only roughly on time",
    }
}
