//! `exchange` and `collect` on the command line: files go in, and files and a report come out.

use std::path::{Path, PathBuf};

use anyhow::Result;
use indicatif::DecimalBytes;

use super::baselines::{Baseline, Comparison, json_report};
use super::report::Summary;
use super::settings::{Host, Settings};
use crate::blocks::Stages;
use crate::cli::comparison::check_repeatable;
use crate::cli::progress::REPORTER;
use crate::cli::{output, signals};
use crate::error::is_complete;
use crate::experiments::exchange::FinishedRun;
use crate::files::{FileSource, Nothing, create_folder};
use crate::flowgraphs::network::Transfers;
use crate::link::{Link, Transfer};
use crate::units::{PerUser, User};

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Files {
    /// The file that user A sends
    a: PathBuf,
    /// The file that user B sends
    b: PathBuf,
    /// The folder for from-a and from-b, the two files as they arrive
    #[arg(long, value_name = "DIR", default_value = "received")]
    out: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

/// Where the file that a user sends ends up.
pub(in crate::cli) fn arrival_path(out: &Path, sender: User) -> PathBuf {
    out.join(match sender {
        User::A => "from-a",
        User::B => "from-b",
    })
}

/// The destination's ends of both transfers, into the folder `out`.
pub(in crate::cli) fn receiving_transfers(out: &Path, session: u64) -> Result<PerUser<Transfer>> {
    create_folder(out)?;
    PerUser::try_from_fn(|user| Transfer::receiving(&arrival_path(out, user), session))
}

impl Files {
    fn path(&self, user: User) -> &PathBuf {
        PerUser {
            a: &self.a,
            b: &self.b,
        }[user]
    }

    /// Transfers that drop what arrives, once its checksum is verified. No node restarts in loopback,
    /// so any two sessions will do.
    fn sending(&self) -> Result<PerUser<Transfer>> {
        PerUser::try_from_fn(|user| {
            Ok(Transfer::new(
                Box::new(FileSource::open(self.path(user))?),
                Box::new(Nothing),
                user as u64,
            ))
        })
    }

    fn transfers(&self, link: &Link) -> Result<Transfers> {
        if link.has_destination() {
            return Ok(Transfers {
                users: self.sending()?,
                destination: Some(receiving_transfers(&self.out, 0)?),
            });
        }
        let PerUser { a, b } = PerUser::try_from_fn(|user| FileSource::open(self.path(user)))?;
        create_folder(&self.out)?;
        let transfer = |user: User, source| {
            Transfer::to_file(source, &arrival_path(&self.out, user.other()), user as u64)
        };
        Ok(Transfers::two_way(PerUser {
            a: transfer(User::A, a)?,
            b: transfer(User::B, b)?,
        }))
    }

    /// Opens the files now, since the first run may put its results in their place.
    fn baselines(&self, settings: &Settings, link: &Link) -> Result<Vec<Baseline>> {
        check_repeatable([&self.a, &self.b])?;
        Baseline::prepare_all(settings, link, || self.sending())
    }

    /// Sends the files and prints the result. With `compare`, runs the baselines too.
    pub(super) fn send<T: Summary>(&self, settings: &Settings, compare: bool) -> Result<()> {
        let link = settings.link()?;
        let baselines = compare
            .then(|| self.baselines(settings, &link))
            .transpose()?;
        let host = Host {
            stop: signals::interrupt_flag()?,
            reporter: REPORTER,
            stages: Stages::default(),
            inputs: vec![self.a.clone(), self.b.clone()],
            outputs: User::BOTH.map(|user| arrival_path(&self.out, user)).into(),
        };
        let last_written = |path: &PathBuf| path.metadata().and_then(|file| file.modified()).ok();
        let before: Vec<_> = host.outputs.iter().map(last_written).collect();
        let (run, mut monitor) = settings.run::<T>(&link, self.transfers(&link)?, &host)?;
        for (path, before) in host.outputs.iter().zip(before) {
            if !is_complete(&run.outcome) && before.is_some() && last_written(path) == before {
                output::note(format_args!(
                    "note: {} is from an earlier run",
                    path.display()
                ));
            }
        }
        if !self.json && is_complete(&run.outcome) {
            self.print_summary(&link, &run)?;
        }
        let (comparison, compared) = Comparison::run(baselines, &run, settings, &host);
        let shown = comparison.as_ref().map_or(Ok(()), |it| {
            monitor.show_comparison(it.goodputs(&run).rows())
        });
        match (self.json, &comparison) {
            (true, _) => output::print(json_report(&run, &link, settings, comparison.as_ref())?)?,
            (false, Some(comparison)) => output::print(format_args!(
                "\n{}",
                comparison.goodputs(&run).table(&link, "--rate auto")
            ))?,
            (false, None) => {}
        }
        monitor.close(output::note);
        run.outcome.and(compared).and(shown)
    }

    fn print_summary<T: Summary>(&self, link: &Link, run: &FinishedRun<T>) -> Result<()> {
        for user in User::BOTH {
            output::print(format_args!(
                "{}: {}, checksum verified",
                arrival_path(&self.out, user).display(),
                DecimalBytes(run.figures.arrived()[user])
            ))?;
        }
        output::print(format_args!("\n{}", run.figures.summary(link)))
    }
}
