//! `pnc completions`

use anyhow::Result;
use clap_complete::Shell;

use super::output;

/// Print the script that completes `pnc` in a shell
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  pnc completions bash > ~/.local/share/bash-completion/completions/pnc"
)]
pub(super) struct Arguments {
    /// The shell
    shell: Shell,
    /// Print the script inside one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(arguments: &Arguments, mut program: clap::Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut program, "pnc", &mut script);
    let script = String::from_utf8(script)?;
    match arguments.json {
        true => output::print_json(&serde_json::json!({ "script": script })),
        false => output::print(script.trim_end()),
    }
}
