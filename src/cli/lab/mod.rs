//! Subcommands that work on codes and symbols, with no waveform.

mod ber;
mod code;
mod marc;
mod plot;
mod reproduce;

use std::path::Path;

use anyhow::{Context, Result};

use super::output;
use crate::error::within;
use crate::files::check_outputs;

const MAX_THREADS: usize = 1024;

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

/// What `--threads` asks for, or one for each core.
fn thread_count(asked: Option<usize>) -> Result<usize> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let threads = asked.unwrap_or(cores.min(MAX_THREADS));
    within("--threads", threads as f64, 1.0..=MAX_THREADS as f64).map(|()| threads)
}

/// Sizes the pool that density evolution runs on.
fn start_threads(asked: Option<usize>) -> Result<()> {
    let threads = thread_count(asked)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    pool.build_global()
        .with_context(|| format!("cannot start {threads} threads"))
}

/// Reports the file that a command has written.
fn announce(path: &Path, json: bool) -> Result<()> {
    if json {
        return output::print_json(&serde_json::json!({ "file": path.to_string_lossy() }));
    }
    output::print(format_args!("wrote {}", path.display()))
}
