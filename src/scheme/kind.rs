//! The names that `--scheme` takes.

use clap::builder::{PossibleValue, PossibleValuesParser};

/// A built-in scheme. The catalog has an entry for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    #[default]
    Ldpc,
    Modular,
    Ra,
    Ring,
    Uncoded,
    P2p,
    Marc,
}

impl Kind {
    pub(super) const ALL: [Self; 7] = [
        Self::Ldpc,
        Self::Modular,
        Self::Ra,
        Self::Ring,
        Self::Uncoded,
        Self::P2p,
        Self::Marc,
    ];

    /// With `--rate auto`, this leaves the choice of scheme to the relay, as does naming none.
    pub(crate) const ANY: &str = "auto";

    /// It is hashed into the scheme's fingerprint, so it must never change.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ldpc => "ldpc",
            Self::Modular => "modular",
            Self::Ra => "ra",
            Self::Ring => "ring",
            Self::Uncoded => "uncoded",
            Self::P2p => "p2p",
            Self::Marc => "marc",
        }
    }

    /// For `--help`.
    fn summary(self) -> &'static str {
        match self {
            Self::Ldpc => "both users share one binary LDPC code",
            Self::Modular => {
                "LDPC over Z2, Z4 or Z8; the relay decodes the sum of users who are aligned by --precoding"
            }
            Self::Ra => "a repeat-accumulate code, punctured to any rate from 1/3 to 0.9",
            Self::Ring => "ring-TCM over Z3, Z5 or Z7; the relay decodes a linear combination",
            Self::Uncoded => "no code: the relay decides each bit of the XOR on its own",
            Self::P2p => "one user alone, with an LDPC code or with --code none (only in `ber`)",
            Self::Marc => {
                "two sources reach a destination, and the relay adds checks (in `ber` and `collect`)"
            }
        }
    }

    pub(super) fn name_parser() -> PossibleValuesParser {
        let value = |kind: Self| PossibleValue::new(kind.name()).help(kind.summary());
        let any = PossibleValue::new(Self::ANY)
            .help("ldpc or modular, as the relay finds best (the default with --rate auto)");
        PossibleValuesParser::new(Self::ALL.map(value).into_iter().chain([any]))
    }
}
