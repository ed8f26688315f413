//! `pnc run`

use std::path::PathBuf;

use anyhow::Result;
use indicatif::DecimalBytes;
use serde::Serialize;

use super::node::{NodeSummary, describe_events};
use crate::cli::logs::LogFlags;
use crate::cli::loopback::collect::source_lines;
use crate::cli::loopback::{arrival_path, receiving_transfers};
use crate::cli::output::{note, print, print_report};
use crate::cli::progress;
use crate::cli::signals::interrupt_flag;
use crate::cli::watching::MonitorFlags;
use crate::files::{FileSource, check_outputs, create_folder};
use crate::flowgraphs::network::Transfers;
use crate::lab::sweep::Paths;
use crate::link::{DestinationStatus, Link, LinkSettings, RelayStatus, Transfer, UserStatus};
use crate::monitor::Subject;
use crate::radio::RadioEvents;
use crate::testbed::{NodeName, PrivateAir, Testbed, TestbedNetwork};
use crate::trace::Origin;
use crate::units::{PerUser, Tuning, User};
use crate::wording;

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
    #[command(flatten)]
    logs: LogFlags,
    #[command(flatten)]
    monitor: MonitorFlags,
    #[command(flatten)]
    common: super::Common,
}

#[derive(Serialize)]
struct Report<'a> {
    complete: bool,
    error: Option<String>,
    air_seconds: f64,
    goodput_bps: f64,
    uplink_loss: f64,
    collision_share: f64,
    aligned_share: f64,
    retransmissions: u64,
    /// Of all radios together.
    #[serde(flatten)]
    events: RadioEvents,
    radios: Vec<NodeEvents>,
    users: PerUser<UserStatus>,
    relay: RelayStatus,
    destination: Option<DestinationStatus>,
    link: &'a LinkSettings,
    radio: Tuning,
}

#[derive(Serialize)]
struct NodeEvents {
    node: NodeName,
    #[serde(flatten)]
    events: RadioEvents,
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
        let (link, inputs) = (testbed.link.clone(), [&self.a, &self.b, &self.config]);
        let outputs = User::BOTH.map(|user| arrival_path(&self.out, user));
        let interrupt = interrupt_flag()?;
        // A pipe can be opened only once, and a missing file should leave no folder behind.
        for missing in [&self.a, &self.b].into_iter().filter(|it| !it.exists()) {
            FileSource::open(missing)?;
        }
        create_folder(&self.out)?;
        let mut logs = self.logs.logs(&link, None, Origin::Radios)?;
        let written = [outputs.to_vec(), logs.files()?].concat();
        check_outputs(&written, inputs)?;
        let transfers = self.transfers(&link)?;
        let size = transfers.users.a.size().zip(transfers.users.b.size());
        let monitor = self.monitor.open(inputs.into_iter().chain(&written))?;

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
        // As in loopback, the page shows the node that both users' bursts are meant for.
        let (relay, destination) = (&network.status.relay, network.status.destination.as_ref());
        let station = link.target();
        let session = &network.sessions[&station.into()];
        let subject = Subject {
            station,
            files: [&self.a, &self.b].map(|it| it.display().to_string()).into(),
            link: &link,
            snapshot: network.status.snapshot(),
        };
        let read = || {
            let (relay, seconds, events) =
                (relay.status.get(), session.air_seconds(), session.events());
            match destination {
                Some(it) => it
                    .status
                    .get()
                    .reading(seconds, events)
                    .with_slots_of(&relay),
                None => relay.reading(seconds, events),
            }
        };
        let arrived = || network.status.total_arrived();
        let outcome = monitor.watch(&subject, read, || {
            progress::bytes_while(size.map(|(a, b)| a + b), arrived, || {
                threads.supervise(&interrupt).map(drop)
            })
        });
        let outcome = logs.finish(outcome, note);

        let report = Report::of(&network, &link, &outcome);
        let unlocked = |user| testbed.unlocked_reference(user, &report.users[user]);
        User::BOTH.into_iter().filter_map(unlocked).for_each(note);
        if self.common.json {
            return print_report(&report).and(outcome);
        }
        for (user, path) in User::BOTH
            .into_iter()
            .zip(&outputs)
            .filter(|_| outcome.is_ok())
        {
            let size = DecimalBytes(network.status.arrived()[user]);
            print(format_args!(
                "{}: {size}, checksum verified",
                path.display()
            ))?;
        }
        print(report.summary(&link)).and(outcome)
    }
}

impl<'a> Report<'a> {
    fn of(network: &TestbedNetwork, link: &'a Link, outcome: &Result<()>) -> Self {
        let figures = network.figures();
        let radios = network.sessions.iter().map(|(&node, session)| NodeEvents {
            node,
            events: session.events(),
        });
        let radios: Vec<_> = radios.collect();
        Self {
            complete: outcome.is_ok(),
            error: outcome.as_ref().err().map(|error| format!("{error:#}")),
            air_seconds: figures.air_seconds,
            goodput_bps: figures.goodput_bps,
            uplink_loss: figures.uplink_loss,
            collision_share: figures.collision_share,
            aligned_share: figures.aligned_share,
            retransmissions: figures.retransmissions,
            events: radios
                .iter()
                .fold(RadioEvents::default(), |sum, it| sum + it.events),
            radios,
            users: figures.users,
            relay: figures.relay,
            destination: network
                .status
                .destination
                .as_ref()
                .map(|it| it.status.get()),
            link: link.settings(),
            radio: link.tuning(),
        }
    }

    fn summary(&self, link: &Link) -> String {
        let mut lines = vec![format!(
            "\nlink     {}; {}\nrates    {}\n\
             goodput  {:.1} kbit/s of both files together, over {:.2} s\n\
             loss     {:.1}% up; {} packets sent again",
            wording::slots(self.link.protocol, Some(&self.relay)),
            link.description(),
            wording::rates(&self.relay.rates),
            self.goodput_bps / 1e3,
            self.air_seconds,
            100.0 * self.uplink_loss,
            self.retransmissions
        )];
        lines.extend(User::BOTH.map(|user| {
            let levels = [
                self.relay.users[user].snr_db,
                self.users[user].downlink_snr_db,
            ];
            let [up, down] =
                levels.map(|snr| snr.map_or("none".into(), |it| format!("{it:.1} dB")));
            format!("{user}   SNR {up} at the relay, and {down} from it")
        }));
        lines.extend(wording::help(&self.relay).map(|help| format!("relay    {help}")));
        lines.extend(self.destination.iter().flat_map(source_lines));
        lines.push(wording::reception(&self.relay.reception, "the relay"));
        let radios = self.radios.iter();
        lines.extend(
            radios.map(|it| format!("radio    {}: {}", it.node, describe_events(it.events))),
        );
        lines.join("\n")
    }
}
