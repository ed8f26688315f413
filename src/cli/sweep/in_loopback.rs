//! A sweep over the software channel.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use serde_json::json;

use super::flags::Shared;
use super::venue::{self, Venue, without};
use crate::cli::progress;
use crate::flowgraphs::loopback::Loopback;
use crate::lab::sweep::{Outcome, Setup, Task, Trial, random_transfers};
use crate::link::{GaveUp, Link, LinkSettings, Protocol, Timing};
use crate::radio::ChannelSettings;
use crate::units::{PerUser, Snr};

pub(super) struct InLoopback<'a> {
    flags: &'a Shared,
    bytes: u64,
}

impl<'a> InLoopback<'a> {
    /// Checks the channel at every level.
    pub(super) fn new(flags: &'a Shared, levels: &[Snr], bytes: u64) -> Result<Self> {
        let venue = Self { flags, bytes };
        flags.tuning.check()?;
        for &level in levels {
            venue.channel(level).check(flags.tuning)?;
        }
        Ok(venue)
    }

    fn link(&self, protocol: Protocol) -> Result<Arc<Link>> {
        let settings = LinkSettings {
            protocol,
            ..self.flags.link.clone()
        };
        Link::new(&settings, Timing::default(), self.flags.tuning)
    }

    fn channel(&self, snr: Snr) -> ChannelSettings {
        ChannelSettings {
            snr,
            ..self.flags.channel.settings.clone()
        }
    }
}

impl Venue for InLoopback<'_> {
    fn setup(&self) -> Result<Setup> {
        let channel = without(json!(self.flags.channel.settings), "snr");
        let link = self.link(Protocol::default())?;
        let mut settings = json!({ "channel": channel });
        if let Some(file) = &self.flags.channel.settings.multipath_file {
            // The file may change under its name.
            settings["multipath_checksum"] = crc32fast::hash(&std::fs::read(file)?).into();
        }
        venue::setup(&link, self.bytes, settings)
    }

    fn run(&mut self, task: Task, interrupt: &Arc<AtomicBool>) -> Result<Trial> {
        let (link, channel) = (self.link(task.protocol)?, self.channel(task.target_snr_db));
        // No user restarts in loopback, so any two sessions will do.
        let transfers = random_transfers(self.bytes, task.seed, PerUser { a: 0, b: 1 });
        let loopback = Loopback::new(&link, &channel, task.seed, transfers, interrupt)?;
        let meter = loopback.meter();
        let arrived = || {
            let users = meter.figures().users;
            users.a.bytes_received + users.b.bytes_received
        };
        let error = match progress::bytes_while(Some(2 * self.bytes), arrived, || loopback.run()) {
            Err(error) if error.is::<GaveUp>() => Some(error.to_string()),
            outcome => outcome.map(|()| None)?,
        };
        let figures = meter.figures();
        let outcome = Outcome {
            air_seconds: figures.air_seconds,
            users: figures.users,
            relay: figures.relay,
            error,
        };
        Ok(Trial::new(task, None, outcome))
    }
}
