//! Subcommands that work on codes and symbols, with no waveform.

mod ber;
mod code;
mod marc;
mod plot;
mod reproduce;

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::output;
use crate::error::bad_input;
use crate::files::OutputFile;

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

/// Fails before any work if an output cannot be written, or would replace an input or another.
fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: impl IntoIterator<Item: AsRef<Path>>,
) -> Result<()> {
    let mut taken: Vec<_> = inputs
        .into_iter()
        .filter_map(|path| path.as_ref().canonicalize().ok())
        .collect();
    for output in outputs {
        OutputFile::create(output)?;
        let place = true_place(output)?;
        if taken.contains(&place) {
            return Err(bad_input!(
                "{} is named twice, and writing it would destroy the other use",
                output.display()
            ));
        }
        taken.push(place);
    }
    Ok(())
}

/// The same for every spelling of a path, whether or not the file is there yet.
fn true_place(path: &Path) -> Result<PathBuf> {
    let absolute =
        std::path::absolute(path).map_err(|cause| bad_input!("cannot write {path:?}: {cause}"))?;
    let in_true_folder = || {
        Some(
            absolute
                .parent()?
                .canonicalize()
                .ok()?
                .join(absolute.file_name()?),
        )
    };
    Ok(absolute
        .canonicalize()
        .ok()
        .or_else(in_true_folder)
        .unwrap_or(absolute))
}

/// Reports the file that a command has written.
fn announce(path: &Path, json: bool) -> Result<()> {
    if json {
        return output::print_json(&serde_json::json!({ "file": path.to_string_lossy() }));
    }
    output::print(format_args!("wrote {}", path.display()))
}
