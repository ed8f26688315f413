//! Gets a node the radio that its config names.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::thread;
use std::time::Instant;

use anyhow::{Result, ensure};

use super::stop::{POLL, check_stop};
use super::{NodeName, Testbed, devices};
use crate::radio::{Radio, air};

impl Testbed {
    /// Starts the node's radio, and tells `log` what it was granted or waits for.
    pub(crate) fn radio(
        &self,
        node: NodeName,
        stop: &Arc<AtomicBool>,
        log: fn(String),
    ) -> Result<Radio> {
        if !self.device(node)?.is_software_air() {
            return devices::start(self, node, stop, log);
        }
        let (socket, began) = (&self.air.socket()?, Instant::now());
        let attach = || air::attach(socket, node.station(), self.link.tuning());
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
