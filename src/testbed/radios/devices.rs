//! Whether a node's SoapySDR devices can fill its role, with the config's timing.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use anyhow::{Result, bail};

use crate::error::bad_input;
use crate::flowgraphs::network::{POLL, check_stop};
use crate::link::Protocol;
use crate::radio::Radio;
use crate::radio::device::{FoundDevice, GainControl, is_same_device};
pub(crate) use crate::radio::soapy::search::install_hints;
use crate::radio::soapy::{BurstTiming, Margins, NodeDevices, search};
use crate::testbed::config::{NodeName, Testbed};

/// Devices that suit their node's role, and do not stream yet.
pub(in crate::testbed) struct OpenDevices {
    devices: NodeDevices,
    margins: Margins,
}

impl OpenDevices {
    pub(in crate::testbed) fn new(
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
            warnings.extend(switching_warning(testbed, &devices, time)?);
        }
        let warnings = warnings.into_iter().map(|it| format!("warning: {it}"));
        for line in settings.into_iter().chain(warnings) {
            log(format!("{node}: {line}"));
        }
        let margins = margins(testbed);
        Ok(Self { devices, margins })
    }

    /// The receive and the transmit gain control.
    pub(in crate::testbed) fn gain_controls(&self) -> [Box<dyn GainControl>; 2] {
        self.devices.gain_controls()
    }

    /// Sets the radio up for the lowest latency that its buffers allow, and returns that latency.
    pub(in crate::testbed) fn allow_any_latency(&mut self) -> Result<Duration> {
        self.margins.latency = self.devices.min_margins()?.latency;
        Ok(self.margins.latency)
    }

    pub(in crate::testbed) fn start(self, stop: &Arc<AtomicBool>) -> Result<Radio> {
        self.devices.start(self.margins, stop.clone())
    }
}

/// The radios that `searches` find, followed by those named in `also`. With no searches given, it
/// looks for every known driver.
pub(crate) fn search(
    searches: &[String],
    network: bool,
    also: &[String],
) -> Result<Vec<FoundDevice>> {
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
    let mut radios: Vec<FoundDevice> = Vec::new();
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

pub(in crate::testbed) fn switching_warning(
    testbed: &Testbed,
    devices: &NodeDevices,
    time: Duration,
) -> Result<Option<String>> {
    let (given, turn) = (margins(testbed), devices.min_margins()?.switch_gap + time);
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

/// Opening can take many seconds and cannot be interrupted, so it runs on a thread of its own.
pub(in crate::testbed) fn open(
    testbed: &Testbed,
    node: NodeName,
    stop: &AtomicBool,
) -> Result<NodeDevices> {
    let (settings, tuning) = (testbed.device(node)?.clone(), testbed.link.tuning());
    let antennas = testbed.antennas(node);
    let (done, opened) = mpsc::channel();
    thread::spawn(move || drop(done.send(NodeDevices::open(&settings, antennas, tuning))));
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

pub(in crate::testbed) fn check_role(
    testbed: &Testbed,
    node: NodeName,
    devices: &NodeDevices,
) -> Result<()> {
    let (model, source) = (devices.model(), &testbed.source);
    let collides = matches!(node, NodeName::UserA | NodeName::UserB)
        && testbed.link.settings().protocol == Protocol::Pnc;
    if collides && devices.placement() == BurstTiming::Switching {
        let problem = bad_input!(
            "device is a lone {model}, which cannot time a burst to collide with the other \
             user's. Add an rx_device to receive with (see hackrf-users.toml), use a USRP, or set \
             link.protocol to \"xor-relay\" or \"routing\" (see hackrf-only.toml)"
        );
        return Err(source.locate(&[node.table()], problem));
    }
    let (given, least) = (margins(testbed), devices.min_margins()?);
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
