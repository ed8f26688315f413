//! The link flags, and the scheme that they describe.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::catalog::{self, Design};
use super::marc::{DestinationStrategy, Geometry, Marc};
use super::{
    Coefficients, Interleaver, Modulations, PunctureAt, Rate, RelayStrategy, Scheme, Switch,
};
use crate::code::marc::MarcProfile;
use crate::code::{BuiltIn, Profile, Puncture};
use crate::decode::Schedule;
use crate::error::bad_input;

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
    #[arg(long, value_parser = catalog::name_parser(), ignore_case = true)]
    pub scheme: Option<String>,

    /// bpsk, qpsk, 16qam, or one for each user as in qpsk,bpsk (default: qpsk; bpsk in `ber`)
    #[arg(long)]
    pub modulation: Option<Modulations>,

    /// A built-in code, or a parity matrix as an alist or .qc file; for ring, none or a code as
    /// in '(1)(1)(1)/(1,2)' (default: chosen by --rate or --q)
    #[arg(long, value_name = "NAME|FILE")]
    pub code: Option<String>,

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

    /// For ra in `ber`: one interleaver and pattern, or new ones for each frame (default: fresh)
    #[arg(long, ignore_case = true)]
    pub interleaver: Option<Interleaver>,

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

/// What a scheme is built for. Defaults differ, and some schemes exist only in simulation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// Packets over a waveform.
    Air,
    /// Error rates on the symbol-level channel.
    Lab,
}

impl SchemeSettings {
    /// Checks the settings against each other, reads any matrix file, and builds the scheme.
    pub fn build(&self, purpose: Purpose) -> Result<BuiltScheme> {
        let entry = catalog::find(self.scheme.as_deref(), purpose)?;
        entry.check_flags(self)?;
        if purpose == Purpose::Lab && self.rate.is_some_and(Rate::is_auto) {
            return Err(bad_input!(
                "--rate auto needs a link that answers; `pnc ber` takes a number, as in 1/2"
            ));
        }
        let mut settings = Self {
            scheme: Some(entry.name.to_owned()),
            ..self.clone()
        };
        let design = (entry.build)(&mut settings, purpose)?;
        Ok(BuiltScheme {
            name: entry.name,
            settings,
            design,
        })
    }

    /// Whether the scheme adapts by choosing among modulations and built-in codes.
    pub(crate) fn has_mcs_table(&self) -> bool {
        catalog::find(self.scheme.as_deref(), Purpose::Air).is_ok_and(|entry| entry.has_mcs_table)
    }

    /// Makes the path of a matrix file relative to `folder`, that of the config that names it.
    pub(crate) fn resolve_paths(&mut self, folder: &Path) {
        let reads_matrix = catalog::find(self.scheme.as_deref(), Purpose::Air)
            .is_ok_and(|entry| entry.reads_matrix);
        if let Some(code) = self
            .code
            .as_mut()
            .filter(|code| reads_matrix && BuiltIn::named(code).is_none())
            .filter(|code| Profile::with_length(code).is_none())
            .filter(|code| !MarcProfile::is_built_in(code))
        {
            *code = folder.join(&code).to_string_lossy().into_owned();
        }
    }
}

/// A scheme, and what there is to say about it.
#[derive(Clone)]
pub struct BuiltScheme {
    name: &'static str,
    settings: SchemeSettings,
    design: Design,
}

impl BuiltScheme {
    /// The scheme itself.
    pub fn scheme(&self) -> Arc<dyn Scheme> {
        self.design.scheme.clone()
    }

    /// One line for people.
    pub fn description(&self) -> &str {
        &self.design.description
    }

    /// The settings, with the defaults filled in.
    pub fn settings(&self) -> &SchemeSettings {
        &self.settings
    }

    /// A hash of all that two nodes must agree on, the same in every release.
    ///
    /// It covers a matrix's content but not its path, and nothing that only a receiver decides.
    pub fn fingerprint(&self) -> [u8; 32] {
        let hash = Sha256::new().chain_update(self.name).chain_update([0]);
        hash.chain_update(&self.design.agreement).finalize().into()
    }

    /// The scheme with its destination, if it has one.
    pub(crate) fn marc(&self) -> Option<&Arc<Marc>> {
        self.design.marc.as_ref()
    }

    /// Whether user A has the channel to itself.
    pub(crate) fn is_single_user(&self) -> bool {
        self.design.is_single_user
    }
}

impl std::fmt::Debug for BuiltScheme {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.description())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scheme::testing::flags;
    use crate::units::{Station, User};

    fn fingerprint(line: &str) -> [u8; 32] {
        flags(line).build(Purpose::Air).unwrap().fingerprint()
    }

    #[test]
    fn a_config_reads_like_the_flags() {
        let expected = flags("--modulation qpsk,bpsk --rate 1/2 --adapters off --decoder xor");
        for config in [
            "modulation = 'qpsk,bpsk'\nrate = '1/2'\nadapters = 'off'\ndecoder = 'xor'",
            "modulation = ['QPSK', 'bpsk']\nrate = 0.5\nadapters = false\ndecoder = 'xor'",
        ] {
            assert_eq!(toml::from_str::<SchemeSettings>(config).unwrap(), expected);
        }
    }

    #[test]
    fn filled_in_settings_survive_json_and_build_the_same_scheme() {
        for line in [
            "--rate 0.67",
            "--scheme uncoded",
            "--scheme p2p --code none",
        ] {
            let built = flags(line).build(Purpose::Lab).unwrap();
            let json = serde_json::to_string(built.settings()).unwrap();
            let again = serde_json::from_str::<SchemeSettings>(&json)
                .unwrap()
                .build(Purpose::Lab)
                .unwrap();
            assert_eq!(
                (again.settings(), again.fingerprint()),
                (built.settings(), built.fingerprint())
            );
        }
    }

    #[test]
    fn the_air_defaults_to_qpsk_and_the_lab_to_bpsk() {
        let bits = |purpose| {
            flags("")
                .build(purpose)
                .unwrap()
                .scheme()
                .message_bits(Station::User(User::A))
        };
        assert_eq!([Purpose::Air, Purpose::Lab].map(bits), [2 * 1152, 1152]);
    }

    #[test]
    fn only_ldpc_has_an_mcs_table() {
        assert!(flags("").has_mcs_table() && flags("--scheme LDPC").has_mcs_table());
        for name in ["ra", "ring", "uncoded", "p2p", "marc"] {
            let settings = flags(&format!("--scheme {name}"));
            assert!(!settings.has_mcs_table(), "{name}");
        }
    }

    #[test]
    fn a_wrong_flag_is_refused_with_what_is_allowed() {
        for (line, expected) in [
            ("--rate 0.6", "1/2, 2/3, 3/4"),
            ("--rate 3/4 --code qc-2304-1152", "has rate 1/2"),
            ("--code nowhere.alist", "qc-2304-1152"),
            ("--iterations 0", "from 1 to 10000"),
            (
                "--message-bits 100",
                "--message-bits does not apply to the scheme ldpc",
            ),
            ("--scheme uncoded --iterations 5", "--modulation"),
            ("--scheme uncoded --rate 1/2", "has rate 1"),
            ("--scheme uncoded --message-bits 0", "1 to 1048576"),
            ("--scheme p2p", "only in `pnc ber`"),
        ] {
            let message = flags(line).build(Purpose::Air).unwrap_err().to_string();
            assert!(message.contains(expected), "{line}: {message}");
        }
    }

    #[test]
    fn the_fingerprint_covers_the_transmitter_and_not_the_receiver() {
        let default = fingerprint("");
        assert_eq!(
            default,
            fingerprint("--decoder xor --iterations 7 --schedule flooding")
        );
        for line in [
            "--rate 2/3",
            "--modulation bpsk",
            "--adapters off",
            "--scheme uncoded",
        ] {
            assert_ne!(default, fingerprint(line), "{line}");
        }
    }

    #[test]
    fn a_matrix_beside_a_config_has_the_fingerprint_of_its_content() {
        let folder = tempfile::tempdir().unwrap();
        BuiltIn::Half
            .code()
            .write(&folder.path().join("mine.alist"))
            .unwrap();
        for line in ["--code mine.alist", "--code qc-2304-1152"] {
            let mut settings = flags(line);
            settings.resolve_paths(folder.path());
            assert_eq!(
                settings.build(Purpose::Air).unwrap().fingerprint(),
                fingerprint("")
            );
        }
    }

    /// Nodes of different releases must accept each other.
    #[test]
    fn the_default_fingerprints_never_change() {
        // This also pins the matrices, which are drawn when the program runs.
        assert_eq!(fingerprint("--scheme marc")[..4], [25, 33, 35, 219]);
        assert_eq!(fingerprint("")[..4], [40, 156, 149, 26]);
    }
}
