//! What another program can do with a config.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;

use super::config::Testbed;
use crate::error::bad_input;
use crate::link::Link;
use crate::radio::recording::Recording;
use crate::radio::{Radio, Receiver};
use crate::units::Station;

/// A testbed's config: the file that `pnc user` and `pnc relay` take.
///
/// ```no_run
/// use std::sync::Arc;
///
/// use pnc_sdr::blocks::Control;
/// use pnc_sdr::link::Transfer;
/// use pnc_sdr::testbed::Config;
/// use pnc_sdr::units::{Station, User};
///
/// let (config, stop) = (Config::read("lab.toml".as_ref())?, Arc::default());
/// let transfer = Transfer::files("photo.jpg".as_ref(), "reply.jpg".as_ref(), 1)?;
/// let radio = config.open_radio(Station::User(User::A), &stop, |line| eprintln!("{line}"))?;
/// let control = Control::new(stop);
/// pnc_sdr::flowgraphs::user::flowgraph(config.link(), User::A, radio, transfer, control)?.run()?;
/// # anyhow::Ok(())
/// ```
pub struct Config(Testbed);

/// A recording, at the link's rate and centre.
#[non_exhaustive]
pub struct OpenedRecording {
    /// For a [`RadioIn`](crate::blocks::RadioIn).
    pub receiver: Box<dyn Receiver>,
    /// What the file did not state, in words for whoever gave it.
    pub assumptions: Vec<String>,
}

impl Config {
    /// Makes every check that needs no device. An error names the line.
    pub fn read(path: &Path) -> Result<Self> {
        Testbed::read(path).map(Self)
    }

    /// What all of its nodes agree on.
    pub fn link(&self) -> &Arc<Link> {
        &self.0.link
    }

    /// Starts the device that the config names for `station`, which needs the feature `soapy`. If
    /// that is `air`, waits for `pnc air` instead, until the config's patience ends or `stop` is raised.
    ///
    /// `log` is told what the device granted, or what is being waited for.
    pub fn open_radio(
        &self,
        station: Station,
        stop: &Arc<AtomicBool>,
        log: fn(String),
    ) -> Result<Radio> {
        self.0.radio(station.into(), stop, log)
    }

    /// Opens any file that `pnc replay` reads. `format`, such as `ci16`, is for one that states none.
    pub fn open_recording(&self, path: &Path, format: Option<&str>) -> Result<OpenedRecording> {
        let format = format.map(str::parse).transpose();
        let recording =
            Recording::open(path, format.map_err(|cause| bad_input!("format {cause}"))?)?;
        let link = self.link().tuning();
        let (taken, notes) = recording.tuning_for(link);
        Ok(OpenedRecording {
            receiver: Box::new(recording.play(taken, link)?),
            assumptions: [recording.notes, notes].concat(),
        })
    }
}
