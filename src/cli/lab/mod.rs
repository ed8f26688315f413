//! Subcommands that work on codes and symbols, with no waveform.

pub(super) mod ber;
mod code;
mod marc;
mod plot;
mod reproduce;
mod threads;

use anyhow::Result;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    /// Measures error rates on the symbol-level channel
    Ber(Box<ber::Arguments>),
    /// Draws error rates and sweeps over each other
    Plot(plot::Arguments),
    /// Computes the achievable rates of the multiple-access relay channel
    Rates(marc::rates::Arguments),
    /// Describes, converts and designs codes
    #[command(subcommand)]
    Code(code::Command),
    /// Reruns a paper's results, and sets its claims beside them
    Reproduce(reproduce::Arguments),
}

impl Command {
    pub(super) fn run(self) -> Result<()> {
        match self {
            Self::Ber(arguments) => arguments.run(),
            Self::Plot(arguments) => arguments.run(),
            Self::Rates(arguments) => arguments.run(),
            Self::Code(command) => command.run(),
            Self::Reproduce(arguments) => arguments.run(),
        }
    }
}
