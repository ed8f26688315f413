//! `pnc hw-configs`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::output;
use crate::error::bad_input;
use crate::files::{OutputFile, create_folder};

macro_rules! shipped {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../hw-configs/", $name)))),*]
    };
}

const CONFIGS: &[(&str, &str)] = shipped![
    "hackrf-only.toml",
    "hackrf-relay.toml",
    "hackrf-users.toml",
    "pluto.toml",
    "software-air.toml",
    "usrp-b2xx.toml",
    "usrp-marc.toml",
    "usrp-shared-clock.toml",
    "usrp-two-antennas.toml"
];

/// Write out the commented testbed configs, to start your own from
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  pnc hw-configs my-testbed")]
pub(super) struct Arguments {
    /// The folder to write them to. A file that you have changed there is never replaced
    #[arg(default_value = "hw-configs")]
    folder: PathBuf,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let files: Vec<_> = CONFIGS
        .iter()
        .map(|(name, text)| (arguments.folder.join(name), text.as_bytes()))
        .collect();
    for (path, text) in &files {
        if path.exists() && !std::fs::read(path).is_ok_and(|found| found == *text) {
            return Err(bad_input!(
                "{} is there already, and differs; choose another folder",
                path.display()
            ));
        }
    }
    create_folder(&arguments.folder)?;
    for (path, text) in &files {
        let mut file = OutputFile::create(path)?;
        file.write_all(text)
            .with_context(|| format!("cannot write {}", path.display()))?;
        file.commit()?;
    }
    let names: Vec<_> = files
        .iter()
        .map(|(path, _)| path.to_string_lossy())
        .collect();
    match arguments.json {
        true => output::print_json(&serde_json::json!({ "files": names })),
        false => output::print(names.join("\n")),
    }
}
