//! What the subcommands that run every node in one process have in common.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use indicatif::DecimalBytes;
use serde::Serialize;

use super::channel::ChannelFlags;
use super::watching::MonitorFlags;
use super::{output, progress};
use crate::blocks::{Snapshot, Watch};
use crate::link::{Link, LinkSettings, Timing};
use crate::monitor::{Reading, Subject};
use crate::radio::ChannelSettings;
use crate::units::{PerUser, Station, Tuning, User};

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Flags {
    /// The file that user A sends
    pub(super) a: PathBuf,
    /// The file that user B sends
    pub(super) b: PathBuf,
    /// The folder for from-a and from-b, the two files as they arrive
    #[arg(long, value_name = "DIR", default_value = "received")]
    pub(super) out: PathBuf,
    /// Fixes the channel and the noise, and so the result
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(super) seed: u64,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    monitor: MonitorFlags,
    #[command(flatten)]
    pub(super) link: LinkSettings,
    #[command(flatten)]
    tuning: Tuning,
    #[command(flatten)]
    pub(super) channel: ChannelFlags,
}

/// The figures of one kind of run.
pub(super) trait Tally: Serialize {
    /// The station whose view the monitor shows.
    const WATCHED: Station;

    /// Bytes that have arrived of each user's file.
    fn arrived(&self) -> PerUser<u64>;
    fn reading(&self) -> Reading;
    fn summary(&self, link: &Link) -> String;
}

#[derive(Serialize)]
struct Report<'a, T> {
    complete: bool,
    error: Option<String>,
    #[serde(flatten)]
    figures: T,
    wall_seconds: f64,
    seed: u64,
    link: &'a LinkSettings,
    channel: &'a ChannelSettings,
    radio: Tuning,
}

/// Where the file that a user sends ends up.
pub(super) fn arrival_path(out: &Path, sender: User) -> PathBuf {
    out.join(match sender {
        User::A => "from-a",
        User::B => "from-b",
    })
}

impl Flags {
    /// Checks every setting.
    pub(super) fn link(&self) -> Result<Arc<Link>> {
        let link = Link::new(&self.link, Timing::default(), self.tuning)?;
        self.channel.settings.check(self.tuning)?;
        Ok(link)
    }

    /// Runs `work` under the progress bar and the monitor, and reports on it however it ends.
    pub(super) fn run<T: Tally>(
        &self,
        link: &Link,
        sizes: PerUser<Option<u64>>,
        snapshot: Watch<Snapshot>,
        figures: impl Fn() -> T + Sync,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let (started, inputs) = (Instant::now(), [&self.a, &self.b]);
        let outputs = User::BOTH.map(|user| arrival_path(&self.out, user));
        let monitor = self.monitor.open(inputs.into_iter().chain(&outputs))?;
        let last_written = |path: &PathBuf| path.metadata().and_then(|file| file.modified()).ok();
        let before = outputs.each_ref().map(last_written);

        let files = inputs.map(|path| path.display().to_string()).into();
        let subject = Subject {
            station: T::WATCHED,
            files,
            link,
            snapshot,
        };
        let total = sizes.a.zip(sizes.b).map(|(a, b)| a + b);
        let arrived = || {
            let PerUser { a, b } = figures().arrived();
            a + b
        };
        let outcome = monitor.watch(
            &subject,
            || figures().reading(),
            || progress::bytes_while(total, arrived, work),
        );

        for (path, before) in outputs.iter().zip(before) {
            if outcome.is_err() && before.is_some() && last_written(path) == before {
                output::note(format_args!(
                    "note: {} is from an earlier run",
                    path.display()
                ));
            }
        }
        let figures = figures();
        if self.json {
            output::print_report(&Report {
                complete: outcome.is_ok(),
                error: outcome.as_ref().err().map(|error| format!("{error:#}")),
                figures,
                wall_seconds: started.elapsed().as_secs_f64(),
                seed: self.seed,
                link: link.settings(),
                channel: &self.channel.settings,
                radio: self.tuning,
            })?;
        } else if outcome.is_ok() {
            for (user, path) in User::BOTH.into_iter().zip(&outputs) {
                let size = DecimalBytes(figures.arrived()[user]);
                output::print(format_args!(
                    "{}: {size}, checksum verified",
                    path.display()
                ))?;
            }
            output::print(format_args!("\n{}", figures.summary(link)))?;
        }
        outcome
    }
}
