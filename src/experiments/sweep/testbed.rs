//! A sweep on a testbed's radios. It measures the SNR at full power, and reaches each target by
//! digital back-off.
//!
//! With a destination, the target is the SNR of the direct paths. All four nodes back off alike, so
//! that the relay's paths stay as much stronger as they are at full power.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result, bail};
use serde_json::json;

use super::backend::{self, SweepBackend};
use crate::error::within;
use crate::experiments::exchange::allow_giving_up;
use crate::experiments::reporter::Reporter;
use crate::flowgraphs::network::Transfers;
use crate::lab::sweep::{Outcome, Paths, Setup, Task, Trial, random_transfers};
use crate::link::Transfer;
use crate::scheme::name_of;
use crate::testbed::{RunLogs, Testbed, TestbedNetwork};
use crate::units::{Decibels, PerUser, Snr};

/// The size of the exchange at full power: several rounds, for a steady SNR estimate.
const PROBE_BYTES: u64 = 10_000;

/// The nodes measure the SNR about this well.
const TOLERANCE: Decibels = Decibels(0.5);

/// A deeper back-off gets a warning. Bursts are at -14 dBFS, so this leaves them only about 16 dB
/// above the quantisation noise of an 8-bit DAC.
const COARSE_BACKOFF: Decibels = Decibels(20.0);

pub(crate) struct TestbedBackend {
    testbed: Testbed,
    bytes: u64,
    full_power: Paths<Snr>,
    /// The radios' settings are the same at every start, so they are logged only at the first.
    has_started: bool,
    reporter: Reporter,
}

impl TestbedBackend {
    pub(crate) fn new(config: &Path, snrs: &[Snr], bytes: u64, reporter: Reporter) -> Result<Self> {
        for level in snrs {
            within("snr", level.0, -60.0..=100.0)?;
        }
        let testbed = Testbed::read(config)?;
        for node in testbed.nodes() {
            testbed.device(node)?;
        }
        Ok(Self {
            testbed,
            bytes,
            full_power: Paths::default(),
            has_started: false,
            reporter,
        })
    }

    fn exchange(
        &mut self,
        task: Task,
        bytes: u64,
        backoff: Paths<Decibels>,
        interrupt: &AtomicBool,
    ) -> Result<Outcome> {
        self.testbed.use_protocol(task.protocol)?;
        let is_first = !std::mem::replace(&mut self.has_started, true);
        // Never from a seed: the users tell a restart by these numbers alone.
        let transfers = random_transfers(bytes, task.seed, PerUser::from_fn(|_| rand::random()));
        let destination = self
            .has_destination()
            .then(|| PerUser::from_fn(|_| Transfer::dropping(rand::random())));
        let transfers = Transfers {
            users: transfers,
            destination,
        };
        let protocol = || format!("with --protocol {}", name_of(&task.protocol));
        let log = if is_first { self.reporter.note } else { drop };
        let (network, threads) = TestbedNetwork::start(
            &self.testbed,
            transfers,
            backoff,
            &mut RunLogs::default(),
            interrupt,
            log,
        )
        .with_context(protocol)?;
        let arrived = || network.status.total_arrived();
        let wait = Box::new(|| threads.supervise(interrupt).map(drop));
        let ending = (self.reporter.with_progress)(Some(2 * bytes), &arrived, wait);
        let ending = allow_giving_up(ending).with_context(protocol)?;
        let destination = (network.status.destination.as_ref()).map(|it| it.status.get());
        Ok(backend::outcome(network.figures(), destination, ending))
    }

    fn measure_full_power(&mut self, task: Task, interrupt: &AtomicBool) -> Result<Paths<Snr>> {
        self.note("Measuring the SNR at full power");
        let outcome = self.exchange(task, PROBE_BYTES, Paths::default(), interrupt)?;
        let mut snr = outcome.snr();
        if self.has_destination() {
            snr.downlink = snr.uplink;
        }
        let Some((uplink, downlink)) = snr.uplink.zip(snr.downlink) else {
            let cause = outcome.error.unwrap_or_default();
            bail!("the nodes do not all hear each other at full power: {cause}");
        };
        Ok(Paths { uplink, downlink })
    }

    fn note(&self, line: impl ToString) {
        (self.reporter.note)(line.to_string());
    }

    fn warn(&self, tasks: &[Task]) {
        let Paths { uplink, downlink } = self.full_power;
        self.note(match self.has_destination() {
            true => format!("At full power the users' SNR is {uplink:.1} dB at the destination"),
            false => format!("At full power the SNR is {uplink:.1} dB at the relay and {downlink:.1} dB at the users"),
        });
        let targets = || tasks.iter().map(|task| task.target_snr_db.0);
        if targets().any(|target| target > uplink.0.min(downlink.0) + TOLERANCE.0) {
            self.note("warning: points above that run at full power; raise tx_gain to reach them");
        }
        let deepest = uplink.0.max(downlink.0) - targets().fold(f64::INFINITY, f64::min);
        if deepest > COARSE_BACKOFF.0 {
            self.note(format_args!(
                "warning: {deepest:.0} dB of back-off cost {:.0} of a transmitting converter's bits, \
                 and a HackRF has 8; with one, lower tx_gain or add attenuation",
                deepest / 6.0
            ));
        }
    }
}

impl SweepBackend for TestbedBackend {
    fn has_destination(&self) -> bool {
        self.testbed.link.has_destination()
    }

    fn setup(&self) -> Result<Setup> {
        let settings = json!({ "config": self.testbed.keys()? });
        backend::setup(&self.testbed.link, self.bytes, settings)
    }

    fn prepare(&mut self, setup: &mut Setup, tasks: &[Task], interrupt: &AtomicBool) -> Result<()> {
        let Some(&first) = tasks.first() else {
            return Ok(());
        };
        self.note(format_args!(
            "{} will transmit at {} MHz. Ctrl-C stops them.",
            if self.has_destination() {
                "All four nodes"
            } else {
                "The relay and both users"
            },
            self.testbed.link.tuning().frequency.0 / 1e6
        ));
        self.full_power = match setup.full_power_snr_db {
            Some(earlier) => earlier,
            None => self.measure_full_power(first, interrupt)?,
        };
        setup.full_power_snr_db = Some(self.full_power);
        self.warn(tasks);
        Ok(())
    }

    fn run(&mut self, task: Task, interrupt: &Arc<AtomicBool>) -> Result<Trial> {
        let backoff = self.full_power.backoff_to(task.target_snr_db);
        let outcome = self.exchange(task, self.bytes, backoff, interrupt)?;
        Ok(Trial::new(task, Some(backoff), outcome))
    }
}
