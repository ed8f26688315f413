//! Subcommands that set up, check or run a testbed, one in each file.
//!
//! `node` has what `user`, `relay` and `destination` share: their flags, the monitor and the
//! report.

mod air;
mod calibrate;
mod destination;
mod doctor;
mod node;
mod relay;
pub(super) mod replay;
mod run;
mod setup;
mod user;

use crate::testbed::{NodeName, Testbed};

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    /// Find the attached radios, and write a config that gives each a role. Transmits nothing
    #[command(
        after_help = "Examples:\n  pnc setup --frequency 2.45G\n  pnc setup --air    # a rehearsal, without radios"
    )]
    Setup(setup::Arguments),
    /// Find a testbed's gains and latency by transmitting, and write them into its config
    #[command(
        after_help = "Examples:\n  pnc calibrate --config lab.toml --max-tx-gain 70\n  pnc calibrate --config lab.toml --max-tx-gain 70 --node relay"
    )]
    Calibrate(calibrate::Arguments),
    /// Run all of a testbed's nodes on this host, until two files have crossed
    #[command(
        after_help = "Examples:\n  pnc run --config lab.toml photo.jpg reply.jpg\n  pnc run photo.jpg reply.jpg --compare"
    )]
    Run(run::Arguments),
    /// Run one user on its radio: send a file, and receive the other user's
    #[command(
        after_help = "Examples:\n  pnc user --id a --config lab.toml --send photo.jpg --receive reply.jpg\n  sudo pnc user --id b --config lab.toml --tun pnc0"
    )]
    User(user::Arguments),
    /// Run the relay on its radio, until both files have crossed
    #[command(after_help = "Example:\n  pnc relay --config lab.toml --monitor")]
    Relay(relay::Arguments),
    /// Run the destination of the scheme marc on its radio, until it has both files
    #[command(after_help = "Example:\n  pnc destination --config lab.toml --out received")]
    Destination(destination::Arguments),
    /// Run the software channel that separate nodes attach to
    #[command(after_help = "Example:\n  pnc air --config hw-configs/software-air.toml")]
    Air(air::Arguments),
    /// Check a testbed's config and radios, without transmitting
    #[command(after_help = "Example:\n  pnc doctor --config lab.toml")]
    Doctor(doctor::Arguments),
    /// Run a node's receiver over a recording
    #[command(after_help = "Example:\n  pnc replay take.sigmf-meta")]
    Replay(Box<replay::Arguments>),
}

impl Command {
    pub(super) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Setup(arguments) => arguments.run(),
            Self::Calibrate(arguments) => arguments.run(),
            Self::Run(arguments) => arguments.run(),
            Self::User(arguments) => arguments.run(),
            Self::Relay(arguments) => arguments.run(),
            Self::Destination(arguments) => arguments.run(),
            Self::Air(arguments) => arguments.run(),
            Self::Doctor(arguments) => arguments.run(),
            Self::Replay(arguments) => arguments.run(),
        }
    }
}

/// The nodes that were named, each once; or else all.
fn chosen(named: &[NodeName], testbed: &Testbed) -> Vec<NodeName> {
    let first = |&(place, node): &(usize, &NodeName)| !named[..place].contains(node);
    match named {
        [] => testbed.nodes(),
        _ => named
            .iter()
            .enumerate()
            .filter(first)
            .map(|it| *it.1)
            .collect(),
    }
}

/// The flags that every subcommand takes.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
struct Common {
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Fixes the channel and the noise of the software air, in place of the config's seed. Nothing
    /// else in a testbed depends on one
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}
