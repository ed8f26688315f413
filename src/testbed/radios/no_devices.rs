//! Stands in for `devices.rs` in a build without SoapySDR.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::Result;

use crate::error::bad_input;
use crate::platform::PackageManager;
use crate::radio::Radio;
use crate::radio::device::{FoundDevice, GainControl};
use crate::testbed::config::{NodeName, Testbed};

/// Why no radio can be opened, and the cure.
pub(in crate::testbed) fn without_soapy() -> String {
    let command = PackageManager::of_host().command(
        "libsoapysdr-dev pkg-config soapysdr-module-uhd uhd-host",
        "soapysdr pkg-config soapysdr-module-uhd",
    );
    format!(
        "this pnc was built without SoapySDR. Install SoapySDR and your radio's module (for a USRP: \
         {command}), then build with `cargo install --path . --features soapy`"
    )
}

pub(in crate::testbed) enum OpenDevices {}

impl OpenDevices {
    pub(in crate::testbed) fn new(
        testbed: &Testbed,
        node: NodeName,
        _: &AtomicBool,
        _: fn(String),
    ) -> Result<Self> {
        Err(missing(testbed, node))
    }

    pub(in crate::testbed) fn gain_controls(&self) -> [Box<dyn GainControl>; 2] {
        match *self {}
    }

    pub(in crate::testbed) fn allow_any_latency(&mut self) -> Result<Duration> {
        match *self {}
    }

    pub(in crate::testbed) fn start(self, _: &Arc<AtomicBool>) -> Result<Radio> {
        match self {}
    }
}

pub(crate) fn install_hints() -> Vec<String> {
    Vec::new()
}

pub(crate) fn search(_: &[String], _: bool, _: &[String]) -> Result<Vec<FoundDevice>> {
    Err(bad_input!(
        "no radio can be found, since {}. To rehearse without radios, add --air",
        without_soapy()
    ))
}

pub(in crate::testbed) fn missing(testbed: &Testbed, node: NodeName) -> anyhow::Error {
    let problem = bad_input!("device names a radio, but {}", without_soapy());
    testbed.source.locate(&[node.table()], problem)
}
