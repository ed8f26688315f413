//! `pnc collect`: two files reach one destination with the relay's help, in loopback.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;

use super::files::Files;
use super::memory::{self, Outcome};
use super::report::{Runner, Summary};
use super::settings::Settings;
use crate::blocks::Stages;
use crate::experiments::exchange::collect_in_loopback;
use crate::flowgraphs::collection::Figures;
use crate::flowgraphs::loopback::Meter;
use crate::link::{DestinationStatus, Link};
use crate::radio::DestinationChannel;
use crate::scheme::OwnCode;
use crate::units::{PerUser, User};
use crate::wording;

/// Send two files to one destination with the relay's help, over the software channel
#[derive(Debug, clap::Args)]
#[command(after_help = "--snr and --power-ratio are those at the destination.

Examples:
  pnc collect README.md Cargo.toml --out received --snr 3
  pnc collect one.bin two.bin --rate auto --multipath none --snr 3 --compare")]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    flags: CollectFlags,
}

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(in crate::cli) struct CollectFlags {
    /// Also send directly and in two hops on the same channel, and print PNC's gain over each
    #[arg(long)]
    compare: bool,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    fourth_node: DestinationChannel,
}

impl Arguments {
    pub(in crate::cli) fn run(mut self) -> Result<()> {
        self.flags
            .settings
            .add_destination(self.flags.fourth_node)?;
        self.files
            .send::<Figures>(&self.flags.settings, self.flags.compare)
    }
}

impl CollectFlags {
    pub(in crate::cli) fn send(
        mut self,
        code: Option<&OwnCode>,
        data: PerUser<&[u8]>,
        stages: &Stages,
        stop: &Arc<AtomicBool>,
    ) -> Result<Outcome> {
        self.settings.link.scheme.use_code(code);
        self.settings.add_destination(self.fourth_node)?;
        memory::send::<Figures>(&self.settings, self.compare, data, stages, stop)
    }
}

impl Summary for Figures {
    const RUN: Runner<Self> = collect_in_loopback;

    fn of(meter: &Meter) -> Self {
        Self::of_nodes(meter)
    }

    fn arrived(&self) -> PerUser<u64> {
        self.destination
            .users
            .each_ref()
            .map(|source| source.bytes_received)
    }

    fn goodput_bps(&self) -> f64 {
        self.goodput_bps
    }

    fn summary(&self, link: &Link) -> String {
        format!(
            "{}\nrates    {}\n{}\
             goodput  {:.1} kbit/s of both sources together\n\
             airtime  {:.3} s in {} rounds\n\
             loss     {:.1}% at the relay, {:.1}% at the destination; {} packets sent again\n{}\n{}",
            wording::link(link, &self.relay),
            wording::rates(&self.relay.rates),
            wording::help(&self.relay)
                .map(|it| format!("relay    {it}\n"))
                .unwrap_or_default(),
            self.goodput_bps / 1e3,
            self.air_seconds,
            self.relay.rounds,
            100.0 * self.uplink_loss,
            100.0 * self.destination_loss,
            self.retransmissions,
            source_lines(&self.destination).join("\n"),
            wording::reception(&self.destination.reception, "the destination")
        )
    }
}

/// How the destination has heard each source.
pub(in crate::cli) fn source_lines(status: &DestinationStatus) -> [String; 2] {
    User::BOTH.map(|user| {
        let source = &status.users[user];
        let heard = source.snr_db.map(|snr| {
            format!(
                "SNR {snr:.1} dB at the destination, offset {:+.0} Hz",
                source.offset_hz.unwrap_or_default()
            )
        });
        if heard.is_none() && source.packets == 0 {
            return format!("{user}   never heard");
        }
        format!(
            "{user}   {}; {} packets, {} with the relay's {}, {} decoded",
            heard.unwrap_or("not heard directly".into()),
            source.packets,
            source.packets_aided,
            if status.asks_for_help {
                "help"
            } else {
                "checks"
            },
            source.packets_decoded
        )
    })
}
