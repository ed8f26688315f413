//! All nodes of a testbed in one process, for one exchange.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::logs::RunLogs;
use super::session::NodeSession;
use crate::error::is_bad_input;
use crate::flowgraphs::network::{
    Figures, NetworkStatus, NodeThreads, POLL, Transfers, attribute_to, check_stop, wire,
};
use crate::lab::sweep::Paths;
use crate::radio::{Radio, RadioEvents};
use crate::testbed::config::{NodeName, Testbed};
use crate::units::{Decibels, Station};

/// The software air may take this long to notice that the previous exchange's node has left.
const DETACH_TIME: Duration = Duration::from_secs(3);

/// The nodes of a testbed, which can be read while they run and afterwards.
pub(crate) struct TestbedNetwork {
    pub(crate) status: NetworkStatus,
    pub(crate) sessions: BTreeMap<NodeName, NodeSession>,
}

impl TestbedNetwork {
    /// Starts all nodes, with their transmit power reduced by `backoff`. Nothing is transmitted
    /// unless every device opens and suits its role. Dropping the threads stops the nodes.
    pub(crate) fn start(
        testbed: &Testbed,
        transfers: Transfers,
        backoff: Paths<Decibels>,
        logs: &mut RunLogs,
        interrupt: &AtomicBool,
        log: fn(String),
    ) -> Result<(Self, NodeThreads<()>)> {
        let (link, nodes) = (&testbed.link, testbed.nodes());
        testbed.check_distinct_devices(&nodes)?;
        let open = |node| Ok((node, testbed.open_devices(node, interrupt, log)?));
        let opened = nodes.into_iter().map(open);
        let mut opened = opened.collect::<Result<BTreeMap<_, _>>>()?;

        let (mut threads, mut sessions) = (NodeThreads::new(), BTreeMap::new());
        let stop = threads.stop_flag().clone();
        let start_radio = |station: Station| {
            let node = station.into();
            let devices = opened.remove(&node);
            let radio = match devices.with_context(|| format!("the link has no {node}"))? {
                Some(devices) => devices.start(&stop),
                None => attach_with_retries(testbed, node, interrupt, log),
            };
            let radio = radio.map_err(|error| attribute_to(station, error))?;
            let radio = match station {
                Station::User(_) => radio.backed_off(backoff.uplink),
                Station::Relay | Station::Destination => radio.backed_off(backoff.downlink),
            };
            let (radio, session) = logs.equip(link, station, radio, &stop)?;
            let control = session.control();
            sessions.insert(node, session);
            Ok((radio, control))
        };
        // The epoch never comes from a seed: the users detect a relay's restart by it alone.
        let status = wire(
            link,
            transfers,
            rand::random(),
            start_radio,
            |station, node| {
                threads.spawn(station, || node.run());
            },
        )?;
        Ok((Self { status, sessions }, threads))
    }

    pub(crate) fn figures(&self) -> Figures {
        self.status.figures(self.air_seconds())
    }

    /// The longest that any node has received bursts for.
    pub(crate) fn air_seconds(&self) -> f64 {
        self.sessions
            .values()
            .map(NodeSession::air_seconds)
            .fold(0.0, f64::max)
    }

    /// Of all radios together.
    pub(crate) fn events(&self) -> RadioEvents {
        self.sessions
            .values()
            .fold(RadioEvents::default(), |sum, it| sum + it.events())
    }
}

fn attach_with_retries(
    testbed: &Testbed,
    node: NodeName,
    interrupt: &AtomicBool,
    log: fn(String),
) -> Result<Radio> {
    let began = Instant::now();
    loop {
        check_stop(interrupt)?;
        match testbed.attach(node, interrupt, log) {
            Err(error) if !is_bad_input(&error) && began.elapsed() < DETACH_TIME => {
                thread::sleep(4 * POLL)
            }
            outcome => return outcome,
        }
    }
}
