//! A sweep over the software channel.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use serde_json::json;

use super::backend::{self, SweepBackend, without};
use crate::experiments::exchange::{collect_in_loopback, run_in_loopback};
use crate::experiments::reporter::Reporter;
use crate::lab::sweep::{Outcome, Setup, Task, Trial, random_transfers};
use crate::link::{Link, LinkSettings, Protocol, Timing};
use crate::radio::ChannelSettings;
use crate::units::{PerUser, Snr, Tuning};

pub(crate) struct LoopbackBackend<'a> {
    link: &'a LinkSettings,
    tuning: Tuning,
    timing: Timing,
    channel: &'a ChannelSettings,
    bytes: u64,
    reporter: Reporter,
}

impl<'a> LoopbackBackend<'a> {
    /// Checks the channel at every SNR. Each task overrides the protocol and the SNR given here.
    pub(crate) fn new(
        link: &'a LinkSettings,
        tuning: Tuning,
        timing: Timing,
        channel: &'a ChannelSettings,
        snrs: &[Snr],
        bytes: u64,
        reporter: Reporter,
    ) -> Result<Self> {
        let backend = Self {
            link,
            tuning,
            timing,
            channel,
            bytes,
            reporter,
        };
        tuning.check()?;
        for &snr in snrs {
            backend.channel(snr).check(tuning)?;
        }
        Ok(backend)
    }

    fn link(&self, protocol: Protocol) -> Result<Arc<Link>> {
        Link::new(&self.link.with_protocol(protocol), self.timing, self.tuning)
    }

    fn channel(&self, snr: Snr) -> ChannelSettings {
        ChannelSettings {
            snr,
            ..self.channel.clone()
        }
    }
}

impl SweepBackend for LoopbackBackend<'_> {
    fn has_destination(&self) -> bool {
        self.channel.destination.is_some()
    }

    fn setup(&self) -> Result<Setup> {
        let channel = without(json!(self.channel), "snr");
        let link = self.link(Protocol::default())?;
        let mut settings = json!({ "channel": channel });
        // Earlier releases had only the default, and did not store it.
        if self.timing != Timing::default() {
            settings["latency_seconds"] = self.timing.latency.as_secs_f64().into();
        }
        if let Some(file) = &self.channel.multipath_file {
            // The file may change under its name.
            settings["multipath_checksum"] = crc32fast::hash(&std::fs::read(file)?).into();
        }
        backend::setup(&link, self.bytes, settings)
    }

    fn run(&mut self, task: Task, interrupt: &Arc<AtomicBool>) -> Result<Trial> {
        let (link, channel) = (self.link(task.protocol)?, self.channel(task.target_snr_db));
        // No user restarts in loopback, so any two sessions will do.
        let transfers = random_transfers(self.bytes, task.seed, PerUser { a: 0, b: 1 });
        let outcome = if link.has_destination() {
            let run = collect_in_loopback(
                &link,
                &channel,
                task.seed,
                transfers,
                interrupt,
                self.reporter,
            )?;
            Outcome {
                air_seconds: run.figures.air_seconds,
                users: run.figures.users,
                relay: run.figures.relay,
                destination: Some(run.figures.destination),
                error: run.outcome.err().map(|error| error.to_string()),
            }
        } else {
            let run = run_in_loopback(
                &link,
                &channel,
                task.seed,
                transfers,
                interrupt,
                self.reporter,
            )?;
            backend::outcome(run.figures, None, run.outcome)
        };
        Ok(Trial::new(task, None, outcome))
    }
}
