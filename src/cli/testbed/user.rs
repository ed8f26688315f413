//! `pnc user`

use std::path::PathBuf;

use anyhow::Result;
use indicatif::DecimalBytes;

use super::node::{Account, NodeFlags};
use crate::cli::output::note;
use crate::cli::progress;
use crate::error::bad_input;
use crate::flowgraphs::user;
use crate::link::{Transfer, UserStatus};
use crate::units::{Station, User};

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Arguments {
    /// Which user this is
    #[arg(long, value_enum, ignore_case = true)]
    id: User,
    /// The file to send
    #[arg(long, value_name = "FILE")]
    send: PathBuf,
    /// Where to put the other user's file. It appears once it is complete. With the scheme marc
    /// there is none
    #[arg(long, value_name = "FILE")]
    receive: Option<PathBuf>,
    #[command(flatten)]
    node: NodeFlags,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        let run = self.node.prepare(Station::User(self.id).into())?;
        // Never from a seed: the other user tells a restart by this number alone.
        let session = rand::random();
        let transfer = match (&self.receive, run.testbed.link.has_destination()) {
            (Some(receive), false) => Transfer::files(&self.send, receive, session),
            (None, true) => Transfer::sending(&self.send, session),
            (None, false) => Err(bad_input!(
                "--receive FILE must say where the other user's file goes"
            )),
            (Some(_), true) => Err(bad_input!(
                "with the scheme marc both files go to the destination; leave --receive out"
            )),
        }?;
        let size = transfer.size();
        let (session, radio) = run.start()?;
        let node = user::flowgraph(
            &run.testbed.link,
            self.id,
            radio,
            transfer,
            session.control(),
        )?;
        let status = node.status();
        let outcome = progress::bytes_while(size, || status.get().bytes_sent, || node.run());
        if let (Ok(()), Some(receive)) = (&outcome, &self.receive) {
            note(format_args!("{}: checksum verified", receive.display()));
        }
        run.finish(&session, status.get(), outcome)
    }
}

impl Account for UserStatus {
    fn bytes(&self) -> u64 {
        self.bytes_sent + self.bytes_received
    }

    fn uplink(&self) -> (u64, u64) {
        (self.uplink_failures, self.packets_sent)
    }

    fn retransmissions(&self) -> Option<u64> {
        Some(self.retransmissions)
    }

    fn lines(&self) -> Vec<String> {
        let files = format!(
            "files    {} sent, {} received; {} packets sent again",
            DecimalBytes(self.bytes_sent),
            DecimalBytes(self.bytes_received),
            self.retransmissions
        );
        let downlink = self.downlink_snr_db.map_or("never heard".into(), |snr| {
            format!(
                "SNR {snr:.1} dB, offset {:+.0} Hz ({:+.2} ppm), timing advance {} samples",
                self.carrier_offset_hz.unwrap_or_default(),
                self.oscillator_ppm.unwrap_or_default(),
                self.timing_advance
            )
        });
        let peers = format!(
            "peers    {} relay restarts, {} restarts of the other user, {} missed grants",
            self.relay_restarts, self.peer_restarts, self.missed_grants
        );
        vec![files, format!("relay    {downlink}"), peers]
    }
}
