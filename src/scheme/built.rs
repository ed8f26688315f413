//! From the link flags to the scheme that they describe.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use sha2::{Digest, Sha256};

use super::catalog::{self, Design};
use super::marc::{DestinationReceiver, Marc};
use super::{Kind, Purpose, Rate, Scheme, SchemeSettings};
use crate::code::Code;
use crate::code::marc::MarcProfile;
use crate::error::bad_input;

impl SchemeSettings {
    /// Checks the settings against each other, reads any matrix file, and builds the scheme.
    pub fn build(&self, purpose: Purpose) -> Result<BuiltScheme> {
        let (name, entry) = catalog::find(self.scheme.as_deref(), purpose)?;
        entry.check_flags(name, self)?;
        if self.own_code.is_some() && ![Kind::Ldpc.name(), Kind::P2p.name()].contains(&name) {
            return Err(bad_input!(
                "--code is a binary LDPC code, but the scheme {name} takes none; ldpc and p2p do"
            ));
        }
        if purpose == Purpose::Lab && self.rate.is_some_and(Rate::is_auto) {
            return Err(bad_input!(
                "--rate auto needs a link that answers; `pnc ber` takes a number, as in 1/2"
            ));
        }
        let mut settings = Self {
            scheme: Some(name.to_owned()),
            ..self.clone()
        };
        let design = (entry.build)(&mut settings, purpose)?;
        Ok(BuiltScheme {
            name,
            settings,
            design,
        })
    }

    /// Whether the scheme adapts by choosing among modulations and built-in codes.
    pub(crate) fn has_mcs_table(&self) -> bool {
        catalog::find(self.scheme.as_deref(), Purpose::Air)
            .is_ok_and(|(_, entry)| entry.has_mcs_table)
    }

    pub(crate) fn is_modular(&self) -> bool {
        (self.scheme.as_deref()).is_some_and(|name| name.eq_ignore_ascii_case(Kind::Modular.name()))
    }

    pub(crate) fn is_marc(&self) -> bool {
        (self.scheme.as_deref()).is_some_and(|name| name.eq_ignore_ascii_case(Kind::Marc.name()))
    }

    /// Makes the path of a matrix file relative to `folder`, that of the config that names it.
    pub(crate) fn resolve_paths(&mut self, folder: &Path) {
        let reads_matrix = catalog::find(self.scheme.as_deref(), Purpose::Air)
            .is_ok_and(|(_, entry)| entry.reads_matrix);
        if let Some(code) = self
            .code
            .as_mut()
            .filter(|code| reads_matrix && !Code::is_name(code))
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
    /// One that is not in the catalog.
    pub(crate) fn of(scheme: Arc<dyn Scheme>, is_single_user: bool) -> Self {
        let design = Design {
            scheme,
            description: String::new(),
            agreement: Vec::new(),
            is_single_user,
            marc: None,
        };
        Self {
            name: "",
            settings: SchemeSettings::default(),
            design,
        }
    }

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

    /// A decoder for the destination, if the scheme has one.
    pub fn destination(&self) -> Option<DestinationReceiver> {
        self.marc().cloned().map(DestinationReceiver::new)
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
    use crate::code::BuiltIn;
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
    fn only_ldpc_and_modular_have_an_mcs_table() {
        assert!(flags("").has_mcs_table() && flags("--scheme LDPC").has_mcs_table());
        assert!(flags("--scheme modular").has_mcs_table());
        for name in ["ra", "ring", "uncoded", "p2p", "marc"] {
            let settings = flags(&format!("--scheme {name}"));
            assert!(!settings.has_mcs_table(), "{name}");
        }
    }

    #[test]
    fn a_wrong_flag_is_refused_with_what_is_allowed() {
        for (line, expected) in [
            (
                "--rate 0.6",
                "1/4, 1/3, 3/8, 5/12, 1/2, 7/12, 2/3, 3/4, 5/6",
            ),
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
