//! Stands in for `devices.rs` in a build without SoapySDR.

use anyhow::Result;

use super::report::{BusCheck, NodeCheck};
use crate::error::bad_input;
use crate::testbed::config::{NodeName, Testbed};
use crate::testbed::radios::devices::{missing, without_soapy};

pub(super) fn examine_bus(_: &Testbed, _: &[NodeName], _: &mut BusCheck) -> Result<()> {
    Err(bad_input!("{}", without_soapy()))
}

pub(super) fn examine(testbed: &Testbed, check: &mut NodeCheck) -> Result<()> {
    Err(missing(testbed, check.node))
}
