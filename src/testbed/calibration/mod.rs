//! Finds each node's gains, and the lowest latency that the hosts can sustain.
//!
//! The nodes may be on different hosts, so they coordinate over the air. The `relay` polls, and
//! each `responder`, a user or a destination, replies with a `beacon`, on a common `schedule`. Each
//! beacon reports the SNR at which the other side was received, and `gain` turns those reports into
//! gain steps. Once the gains have converged, the relay announces one short `trial` of the real
//! link after another, at the values that `latency` picks. `config_update` saves the results. The
//! relay also measures the users' phase wander in the trials, from which `alignment` says what PNC
//! would gain.
//!
//! `calibrator` holds what both roles share, and `transceiver` sends and detects the beacons.

mod alignment;
mod beacon;
mod calibrator;
mod config_update;
mod gain;
mod latency;
mod relay;
mod responder;
mod schedule;
mod transceiver;
mod trial;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;

pub(crate) use self::alignment::AlignmentOutlook;
use self::calibrator::Calibrator;
pub(crate) use self::calibrator::{Limits, NodeCalibration};
use self::config_update::ConfigUpdate;
pub(super) use self::trial::try_relay;
use super::config::{NodeName, Testbed};
use crate::error::bad_input;
use crate::flowgraphs::network::{NodeThreads, attribute_to};
use crate::radio::device::Gain;
use crate::units::{Decibels, Station};

/// A calibration that has passed every check that needs no device.
pub(crate) struct Calibration {
    testbed: Arc<Testbed>,
    nodes: Vec<(NodeName, Limits)>,
    config_update: ConfigUpdate,
}

impl Calibration {
    /// `limits` gives a node's limits from the `tx_gain` that it has now.
    pub(crate) fn new(
        testbed: Testbed,
        nodes: &[NodeName],
        limits: impl Fn(NodeName, Option<Decibels>) -> Result<Limits>,
    ) -> Result<Self> {
        if nodes.contains(&NodeName::Destination) && !testbed.link.has_destination() {
            return Err(bad_input!(
                "only the scheme marc has a destination; choose another --node"
            ));
        }
        testbed.check_distinct_devices(nodes)?;
        let limits = |&node: &NodeName| {
            let settings = testbed.device(node)?;
            let present = settings.tx_gain.as_ref().map(|gain| match gain {
                Gain::Overall(gain) => *gain,
                Gain::Stages(stages) => Decibels(stages.values().map(|it| it.0).sum()),
            });
            Ok((node, limits(node, present)?))
        };
        let is_on_air = nodes
            .iter()
            .any(|&node| testbed.device(node).is_ok_and(|it| it.is_software_air()));
        Ok(Self {
            nodes: nodes.iter().map(limits).collect::<Result<_>>()?,
            config_update: ConfigUpdate::of(&testbed.source.path, is_on_air)?,
            testbed: Arc::new(testbed),
        })
    }

    pub(crate) fn nodes(&self) -> &[(NodeName, Limits)] {
        &self.nodes
    }

    /// Transmits. The config is written only if all goes well.
    pub(crate) fn run(
        self,
        interrupt: &AtomicBool,
        log: fn(String),
    ) -> Result<Vec<NodeCalibration>> {
        let open = |&(node, limits): &(_, _)| {
            Calibrator::open(&self.testbed, node, limits, interrupt, log)
        };
        let opened: Vec<_> = self.nodes.iter().map(open).collect::<Result<_>>()?;
        let mut threads = NodeThreads::new();
        for (&(node, _), start) in self.nodes.iter().zip(opened) {
            let calibrator =
                start(threads.stop_flag()).map_err(|error| attribute_to(node.station(), error))?;
            threads.spawn(node.station(), move || match node.station() {
                Station::Relay => relay::calibrate_relay(calibrator),
                station => responder::calibrate_responder(calibrator, station),
            });
        }
        let mut findings = threads.supervise(interrupt)?;
        findings.sort_by_key(|finding| finding.node);
        self.config_update.commit(&findings)?;
        Ok(findings)
    }
}
