//! The command line. Each subcommand parses its flags, calls a lower layer and prints the result.
//!
//! `loopback`, `testbed` and `lab` group the subcommands by what they run on. All share `output`
//! for printing, `progress` for the progress bar, and `signals` for Ctrl-C. `commands` offers the same
//! work to other programs.

mod bench;
mod channel;
pub mod commands;
mod comparison;
mod completions;
mod count;
mod help;
mod hw_configs;
mod lab;
mod latency;
mod logs;
mod loopback;
mod output;
mod progress;
mod signals;
mod sweep;
mod testbed;
mod watching;

use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::OnceLock;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::loopback::{collect, exchange};
use crate::error::is_bad_input;
use crate::files::on_assumption;
use crate::flowgraphs::ignore_local_config;

/// Physical-layer network coding for software-defined radios.
#[derive(Debug, Parser)]
#[command(name = "pnc", version, max_term_width = 100)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    Exchange(Box<exchange::Arguments>),
    Collect(Box<collect::Arguments>),
    Sweep(Box<sweep::Arguments>),
    #[command(flatten)]
    Testbed(testbed::Command),
    #[command(flatten)]
    Lab(lab::Command),
    Bench(bench::Arguments),
    HwConfigs(hw_configs::Arguments),
    Completions(completions::Arguments),
}

/// Runs the `pnc` program on this process's arguments.
pub fn run_command_line() -> ExitCode {
    run(parse(std::env::args_os())).into()
}

/// Runs the program within an interpreter, and returns its exit code. `launcher` is the command line
/// that starts it again, up to its `arguments`.
pub fn run_command_line_as(launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    LAUNCHER.get_or_init(|| launcher);
    run(parse(std::iter::once("pnc".into()).chain(arguments)))
}

fn command() -> clap::Command {
    help::arrange(Arguments::command())
}

/// Exits after a request for help, or a mistake in the flags.
fn parse(words: impl IntoIterator<Item = OsString>) -> Arguments {
    Arguments::from_arg_matches(&command().get_matches_from(words))
        .unwrap_or_else(|error| error.format(&mut command()).exit())
}

static LAUNCHER: OnceLock<Vec<OsString>> = OnceLock::new();

/// A command that starts this program again.
fn own_command() -> std::io::Result<std::process::Command> {
    let Some([program, words @ ..]) = LAUNCHER.get().map(Vec::as_slice) else {
        return std::env::current_exe().map(std::process::Command::new);
    };
    let mut command = std::process::Command::new(program);
    command.args(words);
    Ok(command)
}

/// Sends the file readers' warnings to standard error.
fn report_assumptions() {
    on_assumption(|text| output::note(format_args!("warning: {text}")));
}

fn run(arguments: Arguments) -> u8 {
    ignore_local_config();
    report_assumptions();
    let outcome = match arguments.command {
        Command::Exchange(arguments) => arguments.run(),
        Command::Collect(arguments) => arguments.run(),
        Command::Sweep(arguments) => arguments.run(),
        Command::Testbed(command) => command.run(),
        Command::Lab(command) => command.run(),
        Command::Bench(arguments) => bench::run(arguments),
        Command::HwConfigs(arguments) => hw_configs::run(&arguments),
        Command::Completions(arguments) => completions::run(&arguments, command()),
    };
    let Err(error) = outcome else {
        return 0;
    };
    output::note(format_args!("error: {error:#}"));
    if is_bad_input(&error) { 2 } else { 1 }
}
