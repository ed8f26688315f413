//! The flags that `exchange` and `collect` share, and how either is run and reported.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use indicatif::DecimalBytes;
use serde::Serialize;

use super::report::{Report, Summary};
use crate::blocks::{Snapshot, Watch};
use crate::cli::channel::ChannelFlags;
use crate::cli::latency::LatencyFlag;
use crate::cli::watching::MonitorFlags;
use crate::cli::{output, progress};
use crate::experiments::exchange::FinishedRun;
use crate::files::FileSource;
use crate::link::{Link, LinkSettings};
use crate::monitor::Subject;
use crate::units::{PerUser, Tuning, User};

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
    pub(super) json: bool,
    #[command(flatten)]
    monitor: MonitorFlags,
    #[command(flatten)]
    pub(super) link: LinkSettings,
    #[command(flatten)]
    tuning: Tuning,
    #[command(flatten)]
    pub(super) latency: LatencyFlag,
    #[command(flatten)]
    pub(super) channel: ChannelFlags,
}

/// Where the file that a user sends ends up.
pub(in crate::cli) fn arrival_path(out: &Path, sender: User) -> PathBuf {
    out.join(match sender {
        User::A => "from-a",
        User::B => "from-b",
    })
}

impl Flags {
    /// Checks every setting.
    pub(super) fn link(&self) -> Result<Arc<Link>> {
        let link = Link::new(&self.link, self.latency.timing(), self.tuning)?;
        self.channel.settings.check(self.tuning)?;
        Ok(link)
    }

    /// The two files to send.
    pub(super) fn sources(&self) -> Result<PerUser<FileSource>> {
        Ok(PerUser {
            a: FileSource::open(&self.a)?,
            b: FileSource::open(&self.b)?,
        })
    }

    /// Runs `work` under the progress bar and the monitor.
    pub(super) fn run<T: Summary>(
        &self,
        link: &Link,
        sizes: PerUser<Option<u64>>,
        snapshot: Watch<Snapshot>,
        figures: impl Fn() -> T + Sync,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<FinishedRun<T>> {
        let (started, inputs) = (Instant::now(), [&self.a, &self.b]);
        let outputs = User::BOTH.map(|user| arrival_path(&self.out, user));
        let others = outputs.iter().chain(&self.channel.settings.multipath_file);
        let monitor = self.monitor.open(inputs.into_iter().chain(others))?;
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
        Ok(FinishedRun {
            outcome,
            figures: figures(),
            wall_time: started.elapsed(),
        })
    }

    /// Prints the JSON however the run has ended, with the fields of `more`.
    pub(super) fn print_json<T: Summary>(
        &self,
        link: &Link,
        run: &FinishedRun<T>,
        more: impl Serialize,
    ) -> Result<()> {
        #[derive(Serialize)]
        struct Both<'a, T, More> {
            #[serde(flatten)]
            report: Report<'a, T>,
            #[serde(flatten)]
            more: More,
        }
        let report = Report::of(run, link, &self.channel.settings, self.seed);
        output::print_report(&Both { report, more })
    }

    /// Prints the summary for people, if the files have arrived.
    pub(super) fn print_summary<T: Summary>(
        &self,
        link: &Link,
        run: &FinishedRun<T>,
    ) -> Result<()> {
        if run.outcome.is_err() {
            return Ok(());
        }
        for user in User::BOTH {
            output::print(format_args!(
                "{}: {}, checksum verified",
                arrival_path(&self.out, user).display(),
                DecimalBytes(run.figures.arrived()[user])
            ))?;
        }
        output::print(format_args!("\n{}", run.figures.summary(link)))
    }

    /// Prints a run as the flags ask, and gives its outcome.
    pub(super) fn print<T: Summary>(&self, link: &Link, run: FinishedRun<T>) -> Result<()> {
        match self.json {
            true => self.print_json(link, &run, ())?,
            false => self.print_summary(link, &run)?,
        }
        run.outcome
    }
}
