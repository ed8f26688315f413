//! Subcommands that run or check one part of a testbed.

mod air;
mod destination;
mod doctor;
mod node;
mod relay;
mod replay;
mod user;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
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
            Self::User(arguments) => arguments.run(),
            Self::Relay(arguments) => arguments.run(),
            Self::Destination(arguments) => arguments.run(),
            Self::Air(arguments) => arguments.run(),
            Self::Doctor(arguments) => arguments.run(),
            Self::Replay(arguments) => arguments.run(),
        }
    }
}

/// The flags that every subcommand takes.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
struct Common {
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    /// Fixes the channel and the noise of `pnc air`, in place of the config's seed. Nothing else
    /// in a testbed depends on one
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}
