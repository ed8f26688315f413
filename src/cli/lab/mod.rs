//! Subcommands that work on codes and symbols, with no waveform.

mod ber;
mod code;
mod marc;
mod plot;
mod reproduce;

use std::path::Path;

use anyhow::Result;

use super::output;
use crate::files::check_outputs;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    /// Measures error rates on the symbol-level channel
    Ber(Box<ber::Arguments>),
    /// Draws error-rate results over each other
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

/// Reports the file that a command has written.
fn announce(path: &Path, json: bool) -> Result<()> {
    if json {
        return output::print_json(&serde_json::json!({ "file": path.to_string_lossy() }));
    }
    output::print(format_args!("wrote {}", path.display()))
}
