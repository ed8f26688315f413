//! `pnc run`: all nodes of a testbed in one process. `report` has the result, and `baselines` runs
//! the other protocols for `--compare`.

mod baselines;
mod report;

use std::path::PathBuf;

use anyhow::Result;
use indicatif::DecimalBytes;

use self::baselines::Baselines;
use self::report::Report;
use crate::cli::comparison::is_worth_comparing;
use crate::cli::logs::LogFlags;
use crate::cli::loopback::{arrival_path, receiving_transfers};
use crate::cli::output::{note, print, print_report};
use crate::cli::progress;
use crate::cli::signals::interrupt_flag;
use crate::cli::watching::MonitorFlags;
use crate::error::is_complete;
use crate::files::{FileSource, check_outputs, create_folder};
use crate::flowgraphs::network::Transfers;
use crate::lab::sweep::Paths;
use crate::link::{Link, Protocol, Transfer};
use crate::monitor::{Reading, Subject};
use crate::testbed::{PrivateAir, Testbed, TestbedNetwork};
use crate::trace::Origin;
use crate::units::{PerUser, User};

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Arguments {
    /// The file that user A sends
    a: PathBuf,
    /// The file that user B sends
    b: PathBuf,
    /// The testbed's config file
    #[arg(long, value_name = "FILE", default_value = "lab.toml")]
    config: PathBuf,
    /// The folder for from-a and from-b, the two files as they arrive
    #[arg(long, value_name = "DIR", default_value = "received")]
    out: PathBuf,
    /// How packets cross the relay [default: the config's]
    #[arg(long, value_enum)]
    protocol: Option<Protocol>,
    /// Send the files with PNC and then with both baselines, and print PNC's gain over each
    #[arg(long, conflicts_with = "protocol")]
    compare: bool,
    #[command(flatten)]
    logs: LogFlags,
    #[command(flatten)]
    monitor: MonitorFlags,
    #[command(flatten)]
    common: super::Common,
}

impl Arguments {
    /// Session numbers never come from a seed, since the nodes detect a restart by them alone.
    fn transfers(&self, link: &Link) -> Result<Transfers> {
        let transfer = |user: User, path: &PathBuf| {
            if link.has_destination() {
                return Transfer::sending(path, rand::random());
            }
            let receive = arrival_path(&self.out, user.other());
            Transfer::to_file(FileSource::open(path)?, &receive, rand::random())
        };
        let fourth = link.has_destination();
        let fourth = fourth.then(|| receiving_transfers(&self.out, rand::random()));
        Ok(Transfers {
            users: PerUser {
                a: transfer(User::A, &self.a)?,
                b: transfer(User::B, &self.b)?,
            },
            destination: fourth.transpose()?,
        })
    }

    pub(super) fn run(self) -> Result<()> {
        let mut testbed = Testbed::read(&self.config)?;
        if let Some(protocol) = self.protocol.or(self.compare.then_some(Protocol::Pnc)) {
            testbed.use_protocol(protocol)?;
        }
        let (link, inputs) = (testbed.link.clone(), [&self.a, &self.b, &self.config]);
        let outputs = User::BOTH.map(|user| arrival_path(&self.out, user));
        let interrupt = interrupt_flag()?;
        // A pipe can be opened only once, and a missing file should leave no folder behind.
        for missing in [&self.a, &self.b].into_iter().filter(|it| !it.exists()) {
            FileSource::open(missing)?;
        }
        let baselines = self
            .compare
            .then(|| Baselines::prepare(&link, [&self.a, &self.b]))
            .transpose()?;
        create_folder(&self.out)?;
        let mut logs = self.logs.logs(&link, None, Origin::Radios)?;
        let written = [outputs.to_vec(), logs.files()?].concat();
        check_outputs(&written, inputs)?;
        let transfers = self.transfers(&link)?;
        let size = transfers.users.a.size().zip(transfers.users.b.size());
        let mut monitor = self.monitor.open(inputs.into_iter().chain(&written))?;

        let _air = PrivateAir::start(&mut testbed, self.common.seed, note)?;
        let (network, threads) = TestbedNetwork::start(
            &testbed,
            transfers,
            Paths::default(),
            &mut logs,
            &interrupt,
            note,
        )?;
        let megahertz = link.tuning().frequency.0 / 1e6;
        note(format_args!(
            "All nodes are on the air at {megahertz} MHz. Ctrl-C stops them."
        ));
        let size = size.map(|(a, b)| a + b);
        let files = [&self.a, &self.b].map(|it| it.display().to_string()).into();
        let subject = Subject::of_network(&network.status, files, size, &interrupt)
            .with_settings("config", &self.config);
        let read = || Reading::of_network(&network.status, network.air_seconds(), network.events());
        let arrived = || network.status.total_arrived();
        let outcome = monitor.watch(subject, read, || {
            progress::bytes_while(size, arrived, || threads.supervise(&interrupt).map(drop))
        });
        let outcome = logs.finish(outcome, note);

        let report = Report::of(&network, &link, &outcome);
        let unlocked = |user| testbed.unlocked_reference(user, &report.users[user]);
        User::BOTH.into_iter().filter_map(unlocked).for_each(note);
        if !self.common.json {
            for (user, path) in User::BOTH
                .into_iter()
                .zip(&outputs)
                .filter(|_| is_complete(&outcome))
            {
                let size = DecimalBytes(network.status.arrived()[user]);
                print(format_args!(
                    "{}: {size}, checksum verified",
                    path.display()
                ))?;
            }
            print(report.summary(&link))?;
        }
        drop(network);
        let mut compared = Ok(());
        if let Some(baselines) = baselines.filter(|_| is_worth_comparing(&outcome)) {
            let (comparison, ending) = baselines.run(&mut testbed, report, &outcome, &interrupt);
            compared = ending.and(monitor.show_comparison(comparison.goodputs.rows()));
            match self.common.json {
                true => print_report(&comparison)?,
                false => print(format_args!(
                    "\n{}",
                    comparison
                        .goodputs
                        .table(&link, "In the config, rate = \"auto\"")
                ))?,
            }
        } else if self.common.json {
            print_report(&report)?;
        }
        monitor.close(note);
        outcome.and(compared)
    }
}
