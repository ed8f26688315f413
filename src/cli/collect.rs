//! `pnc collect`: two files reach one destination with the relay's help, in loopback.

use std::path::{Path, PathBuf};

use anyhow::Result;
use indicatif::DecimalBytes;
use serde::Serialize;

use super::exchange::{REPORT_FORMAT, destination};
use super::{output, progress, signals};
use crate::error::bad_input;
use crate::files::create_folder;
use crate::flowgraphs::collection::{Collection, Figures};
use crate::link::{DestinationStatus, Link, LinkSettings, Timing, Transfer};
use crate::radio::{ChannelSettings, DestinationChannel};
use crate::units::{PerUser, Tuning, User};

/// Send two files to one destination with the relay's help, over the software channel
#[derive(Debug, clap::Args)]
#[command(after_help = "--snr and --power-ratio are those at the destination.

Example:\n  pnc collect photo.jpg notes.txt --out received --snr 3")]
pub(super) struct Arguments {
    /// The file that source A sends
    a: PathBuf,
    /// The file that source B sends
    b: PathBuf,
    /// The folder for from-a and from-b, the files as the destination receives them
    #[arg(long, value_name = "DIR", default_value = "received")]
    out: PathBuf,
    /// Fixes the channel and the noise, and so the result
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    link: LinkSettings,
    #[command(flatten)]
    channel: ChannelSettings,
    #[command(flatten)]
    fourth_node: DestinationChannel,
    #[command(flatten)]
    tuning: Tuning,
}

#[derive(Serialize)]
struct Report<'a> {
    format: u32,
    version: &'static str,
    complete: bool,
    error: Option<String>,
    seed: u64,
    #[serde(flatten)]
    figures: Figures,
    link: &'a LinkSettings,
    channel: &'a ChannelSettings,
    radio: Tuning,
}

impl Arguments {
    pub(super) fn run(mut self) -> Result<()> {
        let scheme = self.link.scheme.scheme.get_or_insert("marc".to_owned());
        if !scheme.eq_ignore_ascii_case("marc") {
            return Err(bad_input!(
                "the scheme {scheme} has no destination; `pnc collect` uses marc, so leave --scheme out"
            ));
        }
        self.channel.destination = Some(self.fourth_node);
        let link = Link::new(&self.link, Timing::default(), self.tuning)?;
        self.channel.check(self.tuning)?;
        // No node restarts in loopback, so any sessions will do.
        let sending = PerUser {
            a: Transfer::sending(&self.a, 1)?,
            b: Transfer::sending(&self.b, 2)?,
        };
        let total = sending.a.size().zip(sending.b.size()).map(|(a, b)| a + b);
        let stop = signals::interrupt_flag()?;
        let transfers = [sending, receiving_transfers(&self.out, 0)?];
        let collection = Collection::new(&link, &self.channel, self.seed, transfers, &stop)?;
        let meter = collection.meter();
        let arrived = || {
            let sources = meter.figures().destination.users;
            sources.a.bytes_received + sources.b.bytes_received
        };
        let outcome = progress::bytes_while(total, arrived, || collection.run());
        if self.json {
            output::print_json(&Report {
                format: REPORT_FORMAT,
                version: env!("CARGO_PKG_VERSION"),
                complete: outcome.is_ok(),
                error: outcome.as_ref().err().map(|error| format!("{error:#}")),
                seed: self.seed,
                figures: meter.figures(),
                link: link.settings(),
                channel: &self.channel,
                radio: self.tuning,
            })?;
        } else if outcome.is_ok() {
            output::print(summary(&link, &self.out, &meter.figures()))?;
        }
        outcome
    }
}

/// The destination's ends of both transfers, into the folder `out`.
pub(super) fn receiving_transfers(out: &Path, session: u64) -> Result<PerUser<Transfer>> {
    create_folder(out)?;
    Ok(PerUser {
        a: Transfer::receiving(&destination(out, User::A), session)?,
        b: Transfer::receiving(&destination(out, User::B), session)?,
    })
}

fn summary(link: &Link, out: &Path, figures: &Figures) -> String {
    let [a, b] = User::BOTH.map(|user| {
        let size = DecimalBytes(figures.destination.users[user].bytes_received);
        format!(
            "{}: {size}, checksum verified",
            destination(out, user).display()
        )
    });
    format!(
        "{a}\n{b}\n\nlink     {}\ngoodput  {:.1} kbit/s of both sources together\n\
         airtime  {:.3} s in {} rounds\n\
         loss     {:.1}% at the relay, {:.1}% at the destination; {} packets sent again\n{}",
        link.description(),
        figures.goodput_bps / 1e3,
        figures.air_seconds,
        figures.relay.rounds,
        100.0 * figures.uplink_loss,
        100.0 * figures.destination_loss,
        figures.retransmissions,
        source_lines(&figures.destination).join("\n")
    )
}

/// How the destination has heard each source.
pub(super) fn source_lines(status: &DestinationStatus) -> [String; 2] {
    User::BOTH.map(|user| {
        let source = &status.users[user];
        source.snr_db.map_or(format!("{user}   never heard"), |snr| {
            format!(
                "{user}   SNR {snr:.1} dB at the destination, offset {:+.0} Hz; {} packets, {} with the relay's checks, {} decoded",
                source.offset_hz.unwrap_or_default(),
                source.packets,
                source.packets_aided,
                source.packets_decoded
            )
        })
    })
}
