//! `pnc exchange`: two files cross the relay in loopback.

use anyhow::Result;

use super::baselines::{Baseline, print_with};
use super::flags::{Flags, arrival_path};
use super::report::{Runner, Summary};
use crate::cli::signals;
use crate::experiments::exchange::run_in_loopback;
use crate::files::{FileSource, Source, create_folder};
use crate::flowgraphs::loopback::{Figures, Loopback};
use crate::link::{Link, Transfer};
use crate::monitor::Reading;
use crate::scheme::Rate;
use crate::units::{PerUser, Station, User};
use crate::wording;

/// Send two files across the relay at the same time, over the software channel
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  pnc exchange README.md Cargo.toml --out received --snr 12
  pnc exchange one.bin two.bin --rate auto --preset cables --reference shared --compare")]
pub(in crate::cli) struct Arguments {
    /// Also run the XOR relay and routing on the same channel, and print PNC's gain over each
    #[arg(long)]
    compare: bool,
    #[command(flatten)]
    flags: Flags,
}

pub(in crate::cli) fn run(Arguments { compare, flags }: Arguments) -> Result<()> {
    let link = flags.link()?;
    Loopback::check(&link, &flags.channel.settings)?;
    let baselines = compare.then(|| Baseline::prepare_all(&flags, &link));
    let baselines = baselines.transpose()?;
    let sources = flags.sources()?;
    let sizes = sources.each_ref().map(FileSource::size);
    let stop = signals::interrupt_flag()?;
    create_folder(&flags.out)?;
    // No user restarts in loopback, so any two sessions will do.
    let transfer = |user: User, source| {
        Transfer::to_file(source, &arrival_path(&flags.out, user.other()), user as u64)
    };
    let transfers = PerUser {
        a: transfer(User::A, sources.a)?,
        b: transfer(User::B, sources.b)?,
    };
    let loopback = Loopback::new(&link, &flags.channel.settings, flags.seed, transfers, &stop)?;
    let meter = loopback.meter();
    let run = flags.run(
        &link,
        sizes,
        loopback.snapshot(),
        || meter.figures(),
        || loopback.run(),
    )?;
    print_with(baselines, &flags, &link, run, &stop)
}

impl Summary for Figures {
    const WATCHED: Station = Station::Relay;
    const RUN: Runner<Self> = run_in_loopback;

    fn arrived(&self) -> PerUser<u64> {
        PerUser::from_fn(|user| self.users[user.other()].bytes_received)
    }

    fn goodput_bps(&self) -> f64 {
        self.goodput_bps
    }

    fn reading(&self) -> Reading {
        Reading::of_loopback(self)
    }

    fn summary(&self, link: &Link) -> String {
        let [a, b] = User::BOTH.map(|user| {
            let own = &self.users[user];
            format!(
                "{user}   SNR {:.1} dB at the relay, offset {:+.0} Hz ({:+.2} ppm), timing advance {} samples",
                self.relay.users[user].snr_db.unwrap_or_default(),
                own.carrier_offset_hz.unwrap_or_default(),
                own.oscillator_ppm.unwrap_or_default(),
                own.timing_advance
            )
        });
        let of_raw_rate = if link.settings().scheme.rate.is_some_and(Rate::is_auto) {
            String::new()
        } else {
            let percent = 100.0 * self.goodput_bps / self.raw_rate_bps;
            format!(", {percent:.0}% of the raw rate")
        };
        format!(
            "link     {}; {}\n\
             rates    {}\n{}\
             goodput  {:.1} kbit/s both ways together{of_raw_rate}\n\
             airtime  {:.3} s in {} rounds\n\
             loss     {:.1}% up, {:.1}% down; {} packets sent again\n{a}\n{b}\n{}",
            wording::slots(link.settings().protocol, Some(&self.relay)),
            link.description(),
            wording::rates(&self.relay.rates),
            wording::harq(&self.relay)
                .map(|it| format!("HARQ     {it}\n"))
                .unwrap_or_default(),
            self.goodput_bps / 1e3,
            self.air_seconds,
            self.relay.rounds,
            100.0 * self.uplink_loss,
            100.0 * self.downlink_loss,
            self.retransmissions,
            wording::reception(&self.relay.reception, "the relay")
        )
    }
}
