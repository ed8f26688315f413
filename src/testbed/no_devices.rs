//! Stands in for `devices.rs` in a build without SoapySDR.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;

use super::{Checkup, NodeName, Testbed};
use crate::error::bad_input;
use crate::radio::Radio;

pub(super) fn start(
    testbed: &Testbed,
    node: NodeName,
    _stop: &Arc<AtomicBool>,
    _log: fn(String),
) -> Result<Radio> {
    Err(missing(testbed, node))
}

pub(super) fn examine(testbed: &Testbed, checkup: &mut Checkup) -> Result<()> {
    Err(missing(testbed, checkup.node))
}

fn missing(testbed: &Testbed, node: NodeName) -> anyhow::Error {
    let problem = bad_input!(
        "device names a radio, but this pnc was built without SoapySDR. Install SoapySDR and your \
         radio's module (on Debian: apt install libsoapysdr-dev pkg-config soapysdr-module-uhd \
         soapysdr-module-hackrf), then build with `cargo install --path . --features soapy`"
    );
    testbed.source.locate(&[node.table()], problem)
}
