//! `pnc air`

use std::path::PathBuf;

use anyhow::Result;

use crate::cli::output::{note, print, print_json};
use crate::cli::signals::interrupt_flag;
use crate::radio::air::{AirServer, Pace};
use crate::testbed::Testbed;

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Arguments {
    /// The testbed's config file
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// What moves time on [default: the config's, or lockstep]
    #[arg(long, value_enum)]
    pace: Option<Pace>,
    /// Where to listen [default: the config's]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,
    #[command(flatten)]
    common: super::Common,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        let testbed = Testbed::read(&self.config)?;
        let socket = &self.socket.map_or_else(|| testbed.air.socket(), Ok)?;
        let pace = self.pace.unwrap_or(testbed.air.pace);
        let seed = self.common.seed.unwrap_or(testbed.air.seed);
        let stop = interrupt_flag()?;
        let server = AirServer::bind(
            socket,
            testbed.channel()?,
            testbed.link.tuning(),
            seed,
            pace,
        )?;
        let place = socket.display();
        note(format_args!(
            "The air is up at {place} ({pace}). Ctrl-C ends it."
        ));

        let report = server.serve(&stop, note)?;
        if self.common.json {
            return print_json(&report);
        }
        print(format_args!(
            "{} radios attached and used {:.2} s of air; {} bursts came late.",
            report.attachments, report.air_seconds, report.late_bursts
        ))
    }
}
