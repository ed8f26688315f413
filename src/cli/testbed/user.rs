//! `pnc user`

use std::path::{Path, PathBuf};

use anyhow::Result;
use indicatif::DecimalBytes;

use super::node::{NodeFlags, NodeSummary};
use crate::cli::output::note;
use crate::error::bad_input;
use crate::files::{
    FileSink, FileSource, Nothing, PipeSource, Sink, Source, StandardOutput, open_tunnel,
};
use crate::flowgraphs::user;
use crate::link::{Loss, Reception, Transfer, UserStatus};
use crate::monitor::Reading;
use crate::radio::RadioEvents;
use crate::units::{Station, User};

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Arguments {
    /// Which user this is
    #[arg(long, value_enum, ignore_case = true)]
    id: User,
    /// The file to send, or - for standard input
    #[arg(long, value_name = "FILE", required_unless_present = "tun")]
    send: Option<PathBuf>,
    /// Where to put the other user's file, which appears once it is complete; or - for standard
    /// output. With the scheme marc there is none
    #[arg(long, value_name = "FILE")]
    receive: Option<PathBuf>,
    /// Carry the IP packets of this TUN interface in place of files, until Ctrl-C (Linux)
    #[arg(long, value_name = "NAME", conflicts_with_all = ["send", "receive"])]
    tun: Option<String>,
    #[command(flatten)]
    node: NodeFlags,
}

fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A pipe is read on a thread of its own, since a radio cannot wait for it.
fn source(path: &Path) -> Result<Box<dyn Source>> {
    if is_standard(path) {
        return Ok(Box::new(PipeSource::new(
            "standard input".into(),
            std::io::stdin(),
        )));
    }
    let file = FileSource::open(path)?;
    Ok(if file.size().is_some() {
        Box::new(file)
    } else {
        Box::new(file.into_pipe())
    })
}

fn sink(path: &Path) -> Result<Box<dyn Sink>> {
    Ok(if is_standard(path) {
        Box::new(StandardOutput::default())
    } else {
        Box::new(FileSink::create(path)?)
    })
}

impl Arguments {
    fn transfer(&self, has_destination: bool) -> Result<Transfer> {
        let (source, sink) = match (&self.tun, &self.send, &self.receive, has_destination) {
            (Some(name), .., false) => open_tunnel(name)?,
            (None, Some(send), Some(receive), false) => (source(send)?, sink(receive)?),
            (None, Some(send), None, true) => (source(send)?, Box::new(Nothing) as _),
            (.., false) => {
                return Err(bad_input!(
                    "--receive FILE must say where the other user's file goes"
                ));
            }
            (.., true) => {
                return Err(bad_input!(
                    "with the scheme marc both files go to the destination; leave --receive out, and --tun"
                ));
            }
        };
        // Never from a seed: the other user tells a restart by this number alone.
        Ok(Transfer::new(source, sink, rand::random()))
    }

    pub(super) fn run(self) -> Result<()> {
        let mut run = self.node.prepare(Station::User(self.id).into())?;
        run.output_is_taken = self.receive.as_deref().is_some_and(is_standard);
        let transfer = self.transfer(run.testbed.link.has_destination())?;
        let size = transfer.size();
        let [sent, received] =
            [&self.send, &self.receive].map(|path| path.clone().filter(|path| !is_standard(path)));
        run.open_monitor(sent.as_ref(), received.as_slice())?;
        let (radio, session) = run.start()?;
        let node = user::flowgraph(
            &run.testbed.link,
            self.id,
            radio,
            transfer,
            session.control(),
        )?;
        let status = node.status();
        let sending = self.send.as_ref().map(|path| path.display().to_string());
        let sending = sending.or(self
            .tun
            .as_ref()
            .map(|name| format!("the IP packets of {name}")));
        let outcome = match (run.watch(&session, node, sending, size), &self.receive) {
            // Ctrl-C is the normal way to end a tunnel.
            (Err(_), _) if self.tun.is_some() && session.control().check_stop().is_err() => Ok(()),
            (Ok(()), Some(path)) => {
                let name = if is_standard(path) {
                    Path::new("standard output")
                } else {
                    path
                };
                note(format_args!("{}: checksum verified", name.display()));
                Ok(())
            }
            (outcome, _) => outcome,
        };
        (run.testbed
            .unlocked_reference(self.id, &status.get())
            .into_iter())
        .for_each(note);
        run.finish(&session, status.get(), outcome)
    }
}

impl NodeSummary for UserStatus {
    fn bytes(&self) -> u64 {
        self.bytes_carried()
    }

    fn uplink(&self) -> Loss {
        self.reported_loss()
    }

    fn retransmissions(&self) -> Option<u64> {
        Some(self.retransmissions)
    }

    fn progress(&self) -> u64 {
        self.bytes_sent
    }

    fn losses(&self) -> String {
        let [up, down] = [self.reported_loss(), self.loss()].map(|loss| 100.0 * loss.share());
        format!("{up:.1}% up, {down:.1}% down")
    }

    fn reception(&self) -> &Reception {
        &self.reception
    }

    fn reading(&self, air_seconds: f64, events: RadioEvents) -> Reading {
        Reading::of_user(self, air_seconds, events)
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
