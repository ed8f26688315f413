//! What another program can do with a config.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;

use super::config::Testbed;
use crate::link::Link;
use crate::radio::{Radio, Receiver, SampleFile};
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

/// A recording, converted to the link's sample rate and centre frequency.
#[non_exhaustive]
pub struct OpenedRecording {
    /// The samples, ready for a [`RadioIn`](crate::blocks::RadioIn).
    pub receiver: Box<dyn Receiver>,
    /// Messages for the user on what the file did not state, and so had to be assumed.
    pub assumptions: Vec<String>,
}

impl Config {
    /// Makes every check that needs no device. An error names the line.
    pub fn read(path: &Path) -> Result<Self> {
        Testbed::read(path).map(Self)
    }

    /// The link that the config describes, which all of its nodes share.
    pub fn link(&self) -> &Arc<Link> {
        &self.0.link
    }

    /// Opens and starts the radio that the config names for `station`. Hardware needs the feature
    /// `soapy`. If the device is `air`, this waits for `pnc air` until the config's `patience` runs
    /// out or `stop` is raised.
    ///
    /// `log` receives the settings that the device granted, or a note on what is being waited for.
    pub fn open_radio(
        &self,
        station: Station,
        stop: &Arc<AtomicBool>,
        log: fn(String),
    ) -> Result<Radio> {
        self.0.radio(station.into(), stop, log)
    }

    /// Opens any file that `pnc replay` reads. Give a `format`, such as `ci16`, if the file states
    /// none.
    pub fn open_recording(&self, path: &Path, format: Option<&str>) -> Result<OpenedRecording> {
        let recording = SampleFile::open(path, format)?.into_recording();
        let link = self.link().tuning();
        let (taken, notes) = recording.tuning_for(link);
        Ok(OpenedRecording {
            receiver: Box::new(recording.play(taken, link)?),
            assumptions: [recording.notes, notes].concat(),
        })
    }
}
