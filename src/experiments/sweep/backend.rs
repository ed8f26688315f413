//! What a sweep needs of the place where its exchanges run: the software channel or a testbed.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use serde_json::{Value, json};

use crate::flowgraphs::network::Figures;
use crate::lab::sweep::{Outcome, Setup, Task, Trial};
use crate::link::{DestinationStatus, Link};
use crate::scheme::Purpose;

pub(crate) trait SweepBackend {
    /// Whether the users send to a destination, and not to each other.
    fn has_destination(&self) -> bool;

    /// The settings that a checkpoint must match to be resumed.
    fn setup(&self) -> Result<Setup>;

    /// Called once before any exchange. `tasks` are those that remain to be run.
    fn prepare(
        &mut self,
        _setup: &mut Setup,
        _tasks: &[Task],
        _interrupt: &AtomicBool,
    ) -> Result<()> {
        Ok(())
    }

    /// Runs one exchange. Nodes that give up still yield a trial; any other failure is an error.
    fn run(&mut self, task: Task, interrupt: &Arc<AtomicBool>) -> Result<Trial>;
}

/// The setup for sweeping `link`, added to the backend's own `settings`.
pub(super) fn setup(link: &Link, bytes: u64, mut settings: Value) -> Result<Setup> {
    settings["bytes"] = bytes.into();
    settings["radio"] = json!(link.tuning());
    settings["link"] = without(json!(link.settings()), "protocol");
    let scheme = &link.settings().scheme;
    if scheme.code.is_some() && link.modes().schemes().count() == 1 {
        // A matrix file may change under its name.
        let fingerprint = scheme.build(Purpose::Air)?.fingerprint();
        settings["scheme_checksum"] = crc32fast::hash(&fingerprint).into();
    }
    Ok(Setup {
        description: link.description().to_owned(),
        settings,
        full_power_snr_db: None,
    })
}

/// What a sweep keeps of an exchange. `ending` fails if the nodes gave up.
pub(super) fn outcome(
    figures: Figures,
    destination: Option<DestinationStatus>,
    ending: Result<()>,
) -> Outcome {
    Outcome {
        air_seconds: figures.air_seconds,
        users: figures.users,
        relay: figures.relay,
        destination,
        error: ending.err().map(|error| error.to_string()),
    }
}

pub(super) fn without(mut object: Value, key: &str) -> Value {
    object.as_object_mut().map(|fields| fields.remove(key));
    object
}
