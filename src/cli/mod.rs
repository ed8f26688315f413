//! The command line. Each subcommand parses its flags, calls a lower layer and prints the result.
//!
//! `loopback`, `testbed` and `lab` group the subcommands by what they run on. All share `output`
//! for printing, `progress` for the progress bar, and `signals` for Ctrl-C.

mod bench;
mod channel;
mod completions;
mod count;
mod hw_configs;
mod lab;
mod latency;
mod loopback;
mod output;
mod progress;
mod signals;
mod sweep;
mod testbed;
mod watching;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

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
    ignore_local_config();
    on_assumption(|text| output::note(format_args!("warning: {text}")));
    let outcome = match Arguments::parse().command {
        Command::Exchange(arguments) => exchange::run(*arguments),
        Command::Collect(arguments) => arguments.run(),
        Command::Sweep(arguments) => arguments.run(),
        Command::Testbed(command) => command.run(),
        Command::Lab(command) => command.run(),
        Command::Bench(arguments) => bench::run(arguments),
        Command::HwConfigs(arguments) => hw_configs::run(&arguments),
        Command::Completions(arguments) => completions::run(&arguments, Arguments::command()),
    };
    let Err(error) = outcome else {
        return ExitCode::SUCCESS;
    };
    output::note(format_args!("error: {error:#}"));
    ExitCode::from(if is_bad_input(&error) { 2 } else { 1 })
}
