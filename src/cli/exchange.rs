//! `pnc exchange`: two files cross the relay in loopback.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::time::{Instant, SystemTime};

use anyhow::Result;
use indicatif::DecimalBytes;
use serde::Serialize;

use super::watching::MonitorFlags;
use super::{output, progress, signals};
use crate::files::{FileSource, Source, create_folder};
use crate::flowgraphs::loopback::{Figures, Loopback};
use crate::link::{Link, LinkSettings, Timing, Transfer};
use crate::monitor::{Reading, Subject};
use crate::radio::ChannelSettings;
use crate::units::{PerUser, Tuning, User};

/// The version of the JSON report. Fields may be added without changing it.
pub(super) const REPORT_FORMAT: u32 = 1;

/// Send two files across the relay at the same time, over the software channel
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  pnc exchange photo.jpg notes.txt --out received --snr 12")]
pub(super) struct Arguments {
    /// The file that user A sends
    a: PathBuf,
    /// The file that user B sends
    b: PathBuf,
    /// The folder for from-a and from-b, the files as the far users receive them
    #[arg(long, value_name = "DIR", default_value = "received")]
    out: PathBuf,
    /// Fixes the channel and the noise, and so the result
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    monitor: MonitorFlags,
    #[command(flatten)]
    link: LinkSettings,
    #[command(flatten)]
    channel: ChannelSettings,
    #[command(flatten)]
    tuning: Tuning,
}

#[derive(Serialize)]
struct Report<'a> {
    format: u32,
    version: &'static str,
    complete: bool,
    error: Option<String>,
    #[serde(flatten)]
    figures: Figures,
    wall_seconds: f64,
    seed: u64,
    link: &'a LinkSettings,
    channel: &'a ChannelSettings,
    radio: Tuning,
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    let started = Instant::now();
    let link = Link::new(&arguments.link, Timing::default(), arguments.tuning)?;
    arguments.channel.check(arguments.tuning)?;
    let sources = PerUser {
        a: FileSource::open(&arguments.a)?,
        b: FileSource::open(&arguments.b)?,
    };
    let total = sources.a.size().zip(sources.b.size()).map(|(a, b)| a + b);
    let stop = signals::interrupt_flag()?;
    let transfers = transfers(sources, &arguments.out)?;
    let inputs = [&arguments.a, &arguments.b];
    let outputs = User::BOTH.map(|user| destination(&arguments.out, user));
    let monitor = arguments.monitor.open(inputs.into_iter().chain(&outputs))?;
    let before = outputs.each_ref().map(|path| last_written(path));

    let loopback = Loopback::new(&link, &arguments.channel, arguments.seed, transfers, &stop)?;
    let meter = loopback.meter();
    let arrived = || {
        let users = meter.figures().users;
        users.a.bytes_received + users.b.bytes_received
    };
    let subject = Subject {
        title: "pnc exchange, as the relay sees it".into(),
        files: inputs.map(|path| path.display().to_string()).into(),
        link: &link,
        glimpse: loopback.glimpse(),
    };
    let work = || progress::bytes_while(total, arrived, || loopback.run());
    let outcome = monitor.watch(&subject, || Reading::of_loopback(&meter.figures()), work);

    let untouched = outputs
        .iter()
        .zip(before)
        .filter(|(path, before)| before.is_some() && last_written(path) == *before);
    for (path, _) in untouched.filter(|_| outcome.is_err()) {
        output::note(format_args!(
            "note: {} is from an earlier run",
            path.display()
        ));
    }
    if arguments.json {
        output::print_json(&Report {
            format: REPORT_FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            complete: outcome.is_ok(),
            error: outcome.as_ref().err().map(|error| format!("{error:#}")),
            figures: meter.figures(),
            wall_seconds: started.elapsed().as_secs_f64(),
            seed: arguments.seed,
            link: link.settings(),
            channel: &arguments.channel,
            radio: arguments.tuning,
        })?;
    } else if outcome.is_ok() {
        output::print(Summary {
            link: &link,
            out: &arguments.out,
            figures: meter.figures(),
        })?;
    }
    outcome
}

/// Where the file that a user sends ends up.
pub(super) fn destination(out: &Path, sender: User) -> PathBuf {
    out.join(
        PerUser {
            a: "from-a",
            b: "from-b",
        }[sender],
    )
}

fn last_written(path: &Path) -> Option<SystemTime> {
    path.metadata()
        .and_then(|metadata| metadata.modified())
        .ok()
}

fn transfers(sources: PerUser<FileSource>, out: &Path) -> Result<PerUser<Transfer>> {
    create_folder(out)?;
    // No user restarts in loopback, so any two sessions will do.
    let transfer = |user: User, source| {
        Transfer::to_file(source, &destination(out, user.other()), user as u64)
    };
    Ok(PerUser {
        a: transfer(User::A, sources.a)?,
        b: transfer(User::B, sources.b)?,
    })
}

struct Summary<'a> {
    link: &'a Link,
    out: &'a Path,
    figures: Figures,
}

impl Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { link, out, figures } = self;
        for user in User::BOTH {
            let size = DecimalBytes(figures.users[user.other()].bytes_received);
            writeln!(
                f,
                "{}: {size}, checksum verified",
                destination(out, user).display()
            )?;
        }
        let protocol = link.settings().protocol;
        writeln!(f, "\nlink     {protocol}; {}", link.description())?;
        writeln!(
            f,
            "goodput  {:.1} kbit/s both ways together, {:.0}% of the raw rate",
            figures.goodput_bps / 1e3,
            100.0 * figures.goodput_bps / figures.raw_rate_bps
        )?;
        writeln!(
            f,
            "airtime  {:.3} s in {} rounds",
            figures.air_seconds, figures.relay.rounds
        )?;
        write!(
            f,
            "loss     {:.1}% up, {:.1}% down; {} packets sent again",
            100.0 * figures.uplink_loss,
            100.0 * figures.downlink_loss,
            figures.retransmissions
        )?;
        for user in User::BOTH {
            let own = &figures.users[user];
            write!(
                f,
                "\n{user}   SNR {:.1} dB at the relay, offset {:+.0} Hz ({:+.2} ppm), timing advance {} samples",
                figures.relay.users[user].snr_db.unwrap_or_default(),
                own.carrier_offset_hz.unwrap_or_default(),
                own.oscillator_ppm.unwrap_or_default(),
                own.timing_advance
            )?;
        }
        Ok(())
    }
}
