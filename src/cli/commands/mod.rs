//! The commands of `pnc` as functions. Each takes its [`Flags`] by name, and returns the JSON that it
//! would print with `--json`. Raising `stop` ends one early, with an error.
//!
//! ```
//! use pnc_sdr::blocks::Stages;
//! use pnc_sdr::commands::{self, Flags};
//! use pnc_sdr::units::PerUser;
//!
//! let flags = Flags::default().with("snr", ["14"]).with("rate", ["auto"]);
//! let data = PerUser { a: &b"from A"[..], b: b"from B" };
//! let outcome = commands::exchange(&flags, data, &Stages::default(), &Default::default())?;
//! assert_eq!(outcome.arrived.b.unwrap(), b"from B");
//! assert!(outcome.report.contains("goodput_bps"));
//! # anyhow::Ok(())
//! ```

mod flags;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;

pub use self::flags::Flags;
use super::channel::ChannelFlags;
pub use super::loopback::Outcome;
use super::loopback::collect::CollectFlags;
use super::loopback::exchange::ExchangeFlags;
use super::{lab, sweep, testbed};
use crate::blocks::Stages;
use crate::radio::SoftwareChannel;
use crate::scheme::SchemeSettings;
use crate::units::{Antennas, PerUser, Tuning};

/// `pnc exchange` on `data` in memory, with `stages` in every node. Nodes that give up are no error
/// here, but in the [`Outcome`].
pub fn exchange(
    flags: &Flags,
    data: PerUser<&[u8]>,
    stages: &Stages,
    stop: &Arc<AtomicBool>,
) -> Result<Outcome> {
    flags
        .parse::<ExchangeFlags>(None)?
        .send(flags.code(), data, stages, stop)
}

/// `pnc collect`, in the same way.
pub fn collect(
    flags: &Flags,
    data: PerUser<&[u8]>,
    stages: &Stages,
    stop: &Arc<AtomicBool>,
) -> Result<Outcome> {
    flags
        .parse::<CollectFlags>(None)?
        .send(flags.code(), data, stages, stop)
}

/// `pnc ber`, in this process alone.
pub fn ber(flags: &Flags, stop: &Arc<AtomicBool>) -> Result<String> {
    flags
        .parse::<lab::ber::Arguments>(None)?
        .measure(flags.code(), stop)
}

/// `pnc sweep`. With the flag `config` it transmits on that testbed's radios.
pub fn sweep(flags: &Flags, stop: &Arc<AtomicBool>) -> Result<String> {
    flags
        .parse::<sweep::Arguments>(None)?
        .run_silently(flags.code(), stop)
}

/// `pnc replay`.
pub fn replay(recording: &Path, flags: &Flags, stop: &Arc<AtomicBool>) -> Result<String> {
    flags
        .parse::<testbed::replay::Arguments>(Some(recording))?
        .run_silently(stop)
}

/// The choice of scheme that the link flags make.
pub fn scheme_settings(flags: &Flags) -> Result<SchemeSettings> {
    let mut settings = flags.parse::<SchemeSettings>(None)?;
    settings.use_code(flags.code());
    Ok(settings)
}

/// The software channel of the channel flags, with `frequency`, `sample-rate`, `antennas` and `seed`.
pub fn software_channel(flags: &Flags) -> Result<SoftwareChannel> {
    #[derive(clap::Args)]
    struct Whole {
        #[arg(long, default_value_t = 1)]
        seed: u64,
        #[arg(long, default_value_t)]
        antennas: Antennas,
        #[command(flatten)]
        tuning: Tuning,
        #[command(flatten)]
        channel: ChannelFlags,
    }
    let Whole {
        seed,
        antennas,
        tuning,
        channel,
    } = flags.parse(None)?;
    SoftwareChannel::new(&channel.settings, tuning, antennas, seed)
}
