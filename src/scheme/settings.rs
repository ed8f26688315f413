//! The link flags that choose a scheme.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::kind::Kind;
use super::{
    Coefficients, DestinationStrategy, Geometry, Interleaver, Modulations, PunctureAt, Rate,
    RelayStrategy, Switch,
};
use crate::code::{Code, Puncture};
use crate::decode::{Algorithm, Schedule};

/// A choice of scheme: the link flags of a command line, or a config's `[link]` table.
///
/// Whatever is `None` takes the scheme's default.
///
/// ```
/// use pnc_sdr::scheme::{Purpose, SchemeSettings};
/// use pnc_sdr::units::Station;
///
/// let mut settings = SchemeSettings::default();
/// settings.rate = "3/4".parse().ok();
/// let scheme = settings.build(Purpose::Air)?.scheme();
/// assert_eq!(scheme.message_bits(Station::Relay), 2 * 1728); // QPSK carries two codewords.
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Serialize, Deserialize)]
#[command(about = None, long_about = None, next_help_heading = "Link")]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SchemeSettings {
    /// How the users code and the relay combines (default: ldpc)
    #[arg(long, value_parser = Kind::name_parser(), ignore_case = true)]
    pub scheme: Option<String>,

    /// bpsk, qpsk, 16qam, 64qam, or one for each user as in qpsk,bpsk (default: qpsk; bpsk in `ber`)
    #[arg(long)]
    pub modulation: Option<Modulations>,

    /// A built-in code, a standard one (nr:K,N, dvbs2:1/2, ccsds:K,N) or a matrix file; for ring,
    /// none or a code as in '(1)(1)(1)/(1,2)' (default: chosen by --rate or --q)
    #[arg(long, value_name = "NAME|FILE")]
    pub code: Option<String>,

    /// A code in memory, which `code` then only names.
    #[arg(skip)]
    #[serde(skip)]
    pub(crate) own_code: Option<OwnCode>,

    /// The size of the circulants, if the matrix file is a table of shifts with no header
    #[arg(long, value_name = "Z")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lifting: Option<usize>,

    /// The code's rate, as in 2/3 or 0.75, or auto on the air (default: 1/2; for ra, 1/3)
    #[arg(long, allow_negative_numbers = true)]
    pub rate: Option<Rate>,

    /// Bits in a frame's message, where no code fixes them (default: the scheme's own)
    #[arg(long, value_name = "K")]
    #[serde(alias = "message-bits")]
    pub message_bits: Option<usize>,

    /// How the relay decodes a collision (default: auto; joint in `ber`)
    #[arg(long, ignore_case = true)]
    pub decoder: Option<RelayStrategy>,

    /// What an LDPC decoder's checks compute (default: auto; sum-product in `ber`)
    #[arg(long, ignore_case = true)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub algorithm: Option<Algorithm>,

    /// The most iterations that a decoder runs on a frame (default: 50; for ra, 100)
    #[arg(long, value_name = "N")]
    pub iterations: Option<u32>,

    /// The order of the decoder's updates (default: layered)
    #[arg(long, ignore_case = true)]
    pub schedule: Option<Schedule>,

    /// Known pseudo-random signs, different for each user (default: on)
    #[arg(long, value_name = "on|off")]
    pub adapters: Option<Switch>,

    /// For ra: copies of each message bit, so that the lowest rate is 1/N (default: 3)
    #[arg(long, value_name = "N")]
    pub repeat: Option<usize>,

    /// For ra: which symbols are left out to raise the rate (default: systematic; cls in `ber`)
    #[arg(long, ignore_case = true)]
    pub puncture: Option<Puncture>,

    /// For ra in `ber`: who leaves symbols out (default: relay)
    #[arg(long, ignore_case = true)]
    #[serde(alias = "puncture-at")]
    pub puncture_at: Option<PunctureAt>,

    /// With --puncture-at both: A's share of the symbols that the users skip (default: 0.5)
    #[arg(long, value_name = "SHARE")]
    #[serde(alias = "puncture-share", skip_serializing_if = "Option::is_none")]
    pub puncture_share: Option<f64>,

    /// For ra in `ber`: one interleaver and pattern, or new ones for each frame (default: fresh;
    /// seeded with --code-seed)
    #[arg(long, ignore_case = true)]
    pub interleaver: Option<Interleaver>,

    /// For ra in `ber`: picks the one interleaver and pattern of --interleaver seeded (default: 1)
    #[arg(long, value_name = "N")]
    #[serde(alias = "code-seed", skip_serializing_if = "Option::is_none")]
    pub code_seed: Option<u64>,

    /// For ra in `ber`: the joint decoder keeps three states, the sum 0, 1 or 2 of the users' bits,
    /// even where the channel tells the users apart. It turns --adapters off (default: off)
    #[arg(long, value_name = "on|off")]
    #[serde(alias = "arithmetic-sum", skip_serializing_if = "Option::is_none")]
    pub arithmetic_sum: Option<Switch>,

    /// For ring: the size of the ring, 3, 5 or 7 (default: 3)
    #[arg(long, value_name = "Q")]
    pub q: Option<u32>,

    /// For ring: how the relay chooses its combination (default: best)
    #[arg(long, ignore_case = true)]
    pub coefficients: Option<Coefficients>,

    /// For marc: the distances between sources A and B, relay R and destination D, and the
    /// path-loss exponent (default: 0.5,0.5,0.707,1,0.5,2)
    #[arg(long, value_name = "AR,BR,AD,BD,RD[,EXP]", allow_hyphen_values = true)]
    pub geometry: Option<Geometry>,

    /// For marc: how the destination uses the relay's checks (default: xor)
    #[arg(long, ignore_case = true)]
    pub destination: Option<DestinationStrategy>,

    /// For marc: whether the relay sends its checks; on the air it keeps time either way
    /// (default: on)
    #[arg(long, value_name = "on|off")]
    pub relay: Option<Switch>,
}

/// A code that a caller has built.
#[derive(Clone, Debug)]
pub(crate) struct OwnCode(pub(crate) Arc<Code>);

impl PartialEq for OwnCode {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl SchemeSettings {
    pub(crate) fn use_code(&mut self, code: Option<&OwnCode>) {
        self.own_code = code.cloned();
    }
}
