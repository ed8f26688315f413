//! Gets a node the radio that its config names.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::thread;
use std::time::Instant;

use anyhow::{Result, ensure};

use super::devices;
use crate::flowgraphs::network::{POLL, check_stop};
use crate::radio::Radio;
use crate::radio::air::{self, AirGains};
use crate::testbed::config::{NodeName, Testbed};
use crate::units::Antennas;

impl Testbed {
    /// The antennas on which a node receives.
    pub(in crate::testbed) fn antennas(&self, node: NodeName) -> Antennas {
        match node {
            NodeName::Relay => self.link.antennas(),
            _ => Antennas::One,
        }
    }

    /// Opens and starts the node's radio. `log` receives the granted settings, or what is waited
    /// for.
    pub(crate) fn radio(
        &self,
        node: NodeName,
        stop: &Arc<AtomicBool>,
        log: fn(String),
    ) -> Result<Radio> {
        match self.open_devices(node, stop, log)? {
            Some(devices) => devices.start(stop),
            None => self.attach(node, stop, log),
        }
    }

    /// Opens the node's devices without starting their streams. Returns `None` on the software air.
    pub(in crate::testbed) fn open_devices(
        &self,
        node: NodeName,
        stop: &AtomicBool,
        log: fn(String),
    ) -> Result<Option<devices::OpenDevices>> {
        let is_real = !self.device(node)?.is_software_air();
        let devices = is_real.then(|| devices::OpenDevices::new(self, node, stop, log));
        devices.transpose()
    }

    /// A node's gains on the software air, if the config has them count.
    pub(in crate::testbed) fn air_gains(&self, node: NodeName) -> Result<Option<AirGains>> {
        let settings = self.device(node)?;
        let gains = self.air.gains.then(|| AirGains::of(settings)).transpose();
        gains.map_err(|error| self.source.locate(&[node.table()], error))
    }

    /// Attaches to the software air, and waits for it to start if need be.
    pub(in crate::testbed) fn attach(
        &self,
        node: NodeName,
        stop: &AtomicBool,
        log: fn(String),
    ) -> Result<Radio> {
        let gains = self.air_gains(node)?;
        let radio = self.attach_without_gains(node, stop, log)?;
        Ok(match gains {
            Some(gains) => gains.apply_to(radio),
            None => radio,
        })
    }

    pub(in crate::testbed) fn attach_without_gains(
        &self,
        node: NodeName,
        stop: &AtomicBool,
        log: fn(String),
    ) -> Result<Radio> {
        let (socket, began) = (&self.air.socket()?, Instant::now());
        let attach = || {
            air::attach(
                socket,
                node.station(),
                self.antennas(node),
                self.link.tuning(),
            )
        };
        if let Some(radio) = attach()? {
            return Ok(radio);
        }
        log(format!("Waiting for `pnc air` at {}", socket.display()));
        loop {
            thread::sleep(POLL);
            check_stop(stop)?;
            if let Some(radio) = attach()? {
                return Ok(radio);
            }
            ensure!(
                began.elapsed() < self.patience(),
                "no software air appeared at {}; start `pnc air` with this config",
                socket.display()
            );
        }
    }
}
