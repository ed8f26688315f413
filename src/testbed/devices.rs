//! Whether a node's SoapySDR devices can fill its role, with the config's timing.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use anyhow::{Result, bail};

use super::checkup::LISTENING;
use super::hearing::Hearing;
use super::meter::Meter;
use super::stop::{POLL, check_stop};
use super::{BusCheck, Checkup, NodeName, Testbed};
use crate::error::bad_input;
use crate::link::Protocol;
use crate::radio::Radio;
use crate::radio::device::{Found, GainControl, is_same_device};
pub(crate) use crate::radio::soapy::search::needs;
use crate::radio::soapy::{Delivery, Devices, Margins, Placement, search};

/// What a node needs for decoding and encoding, beyond the samples' way in and out.
const COMPUTING: Duration = Duration::from_millis(5);

/// Devices that suit their node's role, and do not stream yet.
pub(super) struct Opened {
    devices: Devices,
    margins: Margins,
}

impl Opened {
    pub(super) fn new(
        testbed: &Testbed,
        node: NodeName,
        stop: &AtomicBool,
        log: fn(String),
    ) -> Result<Self> {
        let mut devices = open(testbed, node, stop)?;
        check_role(testbed, node, &devices)?;
        let mut warnings = Vec::from_iter(devices.warnings());
        let mut settings = devices.settings();
        if let Some(time) = devices.measure_switching()? {
            settings.push(format!("changes direction in {time:.1?}"));
            warnings.extend(judge_switching(testbed, &devices, time)?);
        }
        let warnings = warnings.into_iter().map(|it| format!("warning: {it}"));
        for line in settings.into_iter().chain(warnings) {
            log(format!("{node}: {line}"));
        }
        let margins = margins(testbed);
        Ok(Self { devices, margins })
    }

    /// For receiving and for transmitting.
    pub(super) fn gain_controls(&self) -> [Box<dyn GainControl>; 2] {
        self.devices.gain_controls()
    }

    /// Makes the radio serve any latency that its buffers allow, and gives the least of those.
    pub(super) fn allow_any_latency(&mut self) -> Result<Duration> {
        self.margins.latency = self.devices.least_margins()?.latency;
        Ok(self.margins.latency)
    }

    pub(super) fn start(self, stop: &Arc<AtomicBool>) -> Result<Radio> {
        self.devices.start(self.margins, stop.clone())
    }
}

/// The radios that these searches find, or else the usual ones; and then those named in `also`.
pub(crate) fn search(searches: &[String], network: bool, also: &[String]) -> Result<Vec<Found>> {
    let usual = search::usual_searches(network);
    let mut found = Vec::new();
    for arguments in if searches.is_empty() {
        &usual
    } else {
        searches
    } {
        found.extend(search::search(arguments)?);
    }
    found.sort_by(|one, other| one.device.cmp(&other.device));
    found.extend(also.iter().map(|arguments| search::named(arguments)));
    let mut radios: Vec<Found> = Vec::new();
    for radio in found {
        if !radios
            .iter()
            .any(|it| is_same_device(&it.device, &radio.device))
        {
            radios.push(radio);
        }
    }
    Ok(radios)
}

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

fn judge_switching(testbed: &Testbed, devices: &Devices, time: Duration) -> Result<Option<String>> {
    let (given, turn) = (margins(testbed), devices.least_margins()?.switch_gap + time);
    let is_tight = time > given.slack || turn > given.latency.min(given.switch_gap);
    Ok(is_tight.then(|| {
        format!(
            "changing direction is slow; timing.slack should be at least \"{} ms\", and latency and \
             switch_gap \"{} ms\"",
            time.as_millis() + 1,
            turn.as_millis() + 1
        )
    }))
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
    if collides && devices.placement() == Placement::Switching {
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
