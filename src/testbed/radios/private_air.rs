//! A software air for the nodes of this process alone.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};
use tempfile::TempDir;

use crate::platform::UnixStream;
use crate::radio::air::AirServer;
use crate::testbed::config::Testbed;

/// Runs until it is dropped.
pub(crate) struct PrivateAir {
    stop: Arc<AtomicBool>,
    server: Option<JoinHandle<()>>,
    _folder: TempDir,
}

impl PrivateAir {
    /// Starts one and points the testbed at it, if a node needs an air and none is running at the
    /// config's socket. Its own socket is private, so that two runs do not meet.
    pub(crate) fn start(
        testbed: &mut Testbed,
        seed: Option<u64>,
        log: fn(String),
    ) -> Result<Option<Self>> {
        let on_air = |node| testbed.device(node).is_ok_and(|it| it.is_software_air());
        if !testbed.nodes().into_iter().any(on_air) {
            return Ok(None);
        }
        let usual = testbed.air.socket()?;
        if UnixStream::connect(&usual).is_ok() {
            log(format!("Using the air that runs at {}", usual.display()));
            return Ok(None);
        }
        let folder = tempfile::tempdir().context("cannot make a folder for the air's socket")?;
        let socket = folder.path().join("air");
        let (seed, pace) = (seed.unwrap_or(testbed.air.seed), testbed.air.pace);
        let server = AirServer::bind(
            &socket,
            testbed.channel()?,
            testbed.link.tuning(),
            seed,
            pace,
        )?;
        testbed.air.socket = Some(socket);
        let stop = Arc::new(AtomicBool::new(false));
        let raised = stop.clone();
        let serve = move || {
            if let Err(error) = server.serve(&raised, drop) {
                log(format!("error: the software air: {error:#}"));
            }
        };
        Ok(Some(Self {
            stop,
            server: Some(thread::spawn(serve)),
            _folder: folder,
        }))
    }
}

impl Drop for PrivateAir {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        drop(self.server.take().map(JoinHandle::join));
    }
}
