//! Whether a node's SoapySDR devices can fill its role, with the config's timing.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use anyhow::{Result, bail};

use super::checkup::{LISTENING, Meter};
use super::hearing::Hearing;
use super::stop::{POLL, check_stop};
use super::{Checkup, NodeName, Testbed};
use crate::error::bad_input;
use crate::link::Protocol;
use crate::radio::Radio;
use crate::radio::soapy::{Devices, Margins, Placement};

/// What a node needs for decoding and encoding, beyond the samples' way in and out.
const COMPUTING: Duration = Duration::from_millis(5);

pub(super) fn start(
    testbed: &Testbed,
    node: NodeName,
    stop: &Arc<AtomicBool>,
    log: fn(String),
) -> Result<Radio> {
    let devices = open(testbed, node, stop)?;
    check_role(testbed, node, &devices)?;
    devices.settings().into_iter().for_each(log);
    for warning in devices.warnings() {
        log(format!("warning: {warning}"));
    }
    devices.start(margins(testbed), stop.clone())
}

pub(super) fn examine(testbed: &Testbed, checkup: &mut Checkup) -> Result<()> {
    let devices = open(testbed, checkup.node, &AtomicBool::new(false))?;
    checkup.settings = devices.settings();
    checkup.settings.push(describe(devices.placement).into());
    checkup.warnings.extend(devices.warnings());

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

/// Opening can take many seconds and cannot be cut short, so a thread does it.
fn open(testbed: &Testbed, node: NodeName, stop: &AtomicBool) -> Result<Devices> {
    let (settings, tuning) = (testbed.device(node)?.clone(), testbed.link.tuning());
    let (done, opened) = mpsc::channel();
    thread::spawn(move || drop(done.send(Devices::open(&settings, tuning))));
    loop {
        match opened.recv_timeout(POLL) {
            Ok(devices) => {
                return devices.map_err(|error| testbed.source.locate(&[node.table()], error));
            }
            Err(mpsc::RecvTimeoutError::Timeout) => check_stop(stop)?,
            Err(mpsc::RecvTimeoutError::Disconnected) => bail!("the device's driver crashed"),
        }
    }
}

fn margins(testbed: &Testbed) -> Margins {
    Margins {
        latency: testbed.timing.latency,
        slack: testbed.timing.slack,
        switch_gap: testbed.timing.switch_gap,
    }
}

fn describe(placement: Placement) -> &'static str {
    match placement {
        Placement::Timestamps => "times its bursts by its own clock",
        Placement::SampleCount => "transmits without pause, and places bursts by sample count",
        Placement::Switching => "takes turns to receive and transmit, and is only roughly on time",
    }
}

fn check_role(testbed: &Testbed, node: NodeName, devices: &Devices) -> Result<()> {
    let (model, source) = (devices.model(), &testbed.source);
    let collides = matches!(node, NodeName::UserA | NodeName::UserB)
        && testbed.link.settings().protocol == Protocol::Pnc;
    if collides && devices.placement == Placement::Switching {
        let problem = bad_input!(
            "device is a lone {model}, which cannot time a burst to collide with the other \
             user's. Add an rx_device to receive with (see hackrf-users.toml), use a USRP, or set \
             link.protocol to \"xor-relay\" or \"routing\" (see hackrf-only.toml)"
        );
        return Err(source.locate(&[node.table()], problem));
    }
    let (given, least) = (margins(testbed), devices.least_margins()?);
    let spans = [
        ("latency", given.latency, least.latency),
        ("slack", given.slack, least.slack),
        ("switch_gap", given.switch_gap, least.switch_gap),
    ];
    let short = spans.into_iter().filter(|(_, given, least)| given < least);
    let problems = short.map(|(key, given, least)| {
        let least = least.as_millis() + 1;
        format!("{key} is {given:?}, but {node}'s {model} needs at least \"{least} ms\"")
    });
    let problems: Vec<_> = problems.collect();
    match problems.is_empty() {
        true => Ok(()),
        false => Err(source.locate(&["timing"], bad_input!("{}", problems.join("; ")))),
    }
}
