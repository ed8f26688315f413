//! `pnc exchange`: two files cross the relay in loopback.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;

use super::files::Files;
use super::memory::{self, Outcome};
use super::report::{Runner, Summary};
use super::settings::Settings;
use crate::blocks::Stages;
use crate::experiments::exchange::run_in_loopback;
use crate::flowgraphs::loopback::{Figures, Meter};
use crate::link::Link;
use crate::scheme::{OwnCode, Rate};
use crate::units::{PerUser, User};
use crate::wording;

/// Send two files across the relay at the same time, over the software channel
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  pnc exchange README.md Cargo.toml --out received --snr 12
  pnc exchange one.bin two.bin --rate auto --preset cables --reference shared --compare")]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    flags: ExchangeFlags,
}

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(in crate::cli) struct ExchangeFlags {
    /// Also run the XOR relay and routing on the same channel, and print PNC's gain over each
    #[arg(long)]
    compare: bool,
    #[command(flatten)]
    settings: Settings,
}

impl Arguments {
    pub(in crate::cli) fn run(self) -> Result<()> {
        self.files
            .send::<Figures>(&self.flags.settings, self.flags.compare)
    }
}

impl ExchangeFlags {
    pub(in crate::cli) fn send(
        mut self,
        code: Option<&OwnCode>,
        data: PerUser<&[u8]>,
        stages: &Stages,
        stop: &Arc<AtomicBool>,
    ) -> Result<Outcome> {
        self.settings.link.scheme.use_code(code);
        memory::send::<Figures>(&self.settings, self.compare, data, stages, stop)
    }
}

impl Summary for Figures {
    const RUN: Runner<Self> = run_in_loopback;

    fn of(meter: &Meter) -> Self {
        meter.figures()
    }

    fn arrived(&self) -> PerUser<u64> {
        PerUser::from_fn(|user| self.users[user.other()].bytes_received)
    }

    fn goodput_bps(&self) -> f64 {
        self.goodput_bps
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
            "{}\n\
             rates    {}\n{}\
             goodput  {:.1} kbit/s both ways together{of_raw_rate}\n\
             airtime  {:.3} s in {} rounds\n\
             loss     {:.1}% up, {:.1}% down; {} packets sent again\n{a}\n{b}\n{}",
            wording::link(link, &self.relay),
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
