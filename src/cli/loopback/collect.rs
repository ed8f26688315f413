//! `pnc collect`: two files reach one destination with the relay's help, in loopback.

use std::path::Path;

use anyhow::Result;

use super::baselines::{Baseline, print_with};
use super::flags::{Flags, arrival_path};
use super::report::{Runner, Summary};
use crate::cli::signals;
use crate::error::bad_input;
use crate::experiments::exchange::collect_in_loopback;
use crate::files::create_folder;
use crate::flowgraphs::collection::{Collection, Figures};
use crate::link::{DestinationStatus, Link, Transfer};
use crate::monitor::Reading;
use crate::radio::{DestinationChannel, RadioEvents};
use crate::units::{PerUser, Station, User};
use crate::wording;

/// Send two files to one destination with the relay's help, over the software channel
#[derive(Debug, clap::Args)]
#[command(after_help = "--snr and --power-ratio are those at the destination.

Examples:
  pnc collect README.md Cargo.toml --out received --snr 3
  pnc collect one.bin two.bin --rate auto --multipath none --snr 3 --compare")]
pub(in crate::cli) struct Arguments {
    /// Also send directly and in two hops on the same channel, and print PNC's gain over each
    #[arg(long)]
    compare: bool,
    #[command(flatten)]
    flags: Flags,
    #[command(flatten)]
    fourth_node: DestinationChannel,
}

impl Arguments {
    pub(in crate::cli) fn run(self) -> Result<()> {
        let Self {
            compare,
            mut flags,
            fourth_node,
        } = self;
        let scheme = flags.link.scheme.scheme.get_or_insert("marc".to_owned());
        if !scheme.eq_ignore_ascii_case("marc") {
            return Err(bad_input!(
                "the scheme {scheme} has no destination; `pnc collect` uses marc, so leave --scheme out"
            ));
        }
        flags.channel.settings.destination = Some(fourth_node);
        let link = flags.link()?;
        let baselines = compare.then(|| Baseline::prepare_all(&flags, &link));
        let baselines = baselines.transpose()?;
        // No node restarts in loopback, so any sessions will do.
        let sending = PerUser {
            a: Transfer::sending(&flags.a, 1)?,
            b: Transfer::sending(&flags.b, 2)?,
        };
        let sizes = sending.each_ref().map(Transfer::size);
        let stop = signals::interrupt_flag()?;
        let receiving = receiving_transfers(&flags.out, 0)?;
        let collection = Collection::new(
            &link,
            &flags.channel.settings,
            flags.seed,
            sending,
            receiving,
            &stop,
        )?;
        let meter = collection.meter();
        let run = flags.run(
            &link,
            sizes,
            collection.snapshot(),
            || meter.figures(),
            || collection.run(),
        )?;
        print_with(baselines, &flags, &link, run, &stop)
    }
}

/// The destination's ends of both transfers, into the folder `out`.
pub(in crate::cli) fn receiving_transfers(out: &Path, session: u64) -> Result<PerUser<Transfer>> {
    create_folder(out)?;
    Ok(PerUser {
        a: Transfer::receiving(&arrival_path(out, User::A), session)?,
        b: Transfer::receiving(&arrival_path(out, User::B), session)?,
    })
}

impl Summary for Figures {
    const WATCHED: Station = Station::Destination;
    const RUN: Runner<Self> = collect_in_loopback;

    fn arrived(&self) -> PerUser<u64> {
        self.destination
            .users
            .each_ref()
            .map(|source| source.bytes_received)
    }

    fn goodput_bps(&self) -> f64 {
        self.goodput_bps
    }

    fn reading(&self) -> Reading {
        Reading::of_destination(&self.destination, self.air_seconds, RadioEvents::default())
            .with_slots_of(&self.relay)
    }

    fn summary(&self, link: &Link) -> String {
        format!(
            "link     {}; {}\nrates    {}\n{}\
             goodput  {:.1} kbit/s of both sources together\n\
             airtime  {:.3} s in {} rounds\n\
             loss     {:.1}% at the relay, {:.1}% at the destination; {} packets sent again\n{}\n{}",
            wording::slots(link.settings().protocol, Some(&self.relay)),
            link.description(),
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
