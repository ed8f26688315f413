//! The quasi-cyclic codes that come with the program.

use std::sync::{Arc, OnceLock};

use super::encoder::dual_diagonal_blocks;
use super::tables::{self, Table};
use super::{Circulant, Circulants, Code, ParityMatrix};

const BLOCK_COLUMNS: usize = 24;

/// A code that comes with the program. Each has its message first and encodes in linear time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BuiltIn {
    /// n = 2304, k = 1152.
    Half,
    /// n = 2304, k = 1536.
    TwoThirds,
    /// n = 2304, k = 1728.
    ThreeQuarters,
    /// n = 1152, k = 288, for the headers of bursts.
    Header,
    /// n = 2304, k = 768.
    Third,
    /// n = 2304, k = 576.
    Quarter,
    /// n = 2304, k = 864.
    ThreeEighths,
    /// n = 2304, k = 960.
    FiveTwelfths,
    /// n = 2304, k = 1344.
    SevenTwelfths,
    /// n = 2304, k = 1920.
    FiveSixths,
}

impl BuiltIn {
    pub(crate) const ALL: &[Self] = &[
        Self::Half,
        Self::TwoThirds,
        Self::ThreeQuarters,
        Self::Third,
        Self::Quarter,
        Self::ThreeEighths,
        Self::FiveTwelfths,
        Self::SevenTwelfths,
        Self::FiveSixths,
        Self::Header,
    ];

    /// The name, the lifting size, and the message part of the base matrix.
    const fn definition(self) -> (&'static str, usize, Table) {
        match self {
            Self::Half => ("qc-2304-1152", 96, tables::HALF),
            Self::TwoThirds => ("qc-2304-1536", 96, tables::TWO_THIRDS),
            Self::ThreeQuarters => ("qc-2304-1728", 96, tables::THREE_QUARTERS),
            Self::Third => ("qc-2304-768", 96, tables::THIRD),
            Self::Quarter => ("qc-2304-576", 96, tables::QUARTER),
            Self::ThreeEighths => ("qc-2304-864", 96, tables::THREE_EIGHTHS),
            Self::FiveTwelfths => ("qc-2304-960", 96, tables::FIVE_TWELFTHS),
            Self::SevenTwelfths => ("qc-2304-1344", 96, tables::SEVEN_TWELFTHS),
            Self::FiveSixths => ("qc-2304-1920", 96, tables::FIVE_SIXTHS),
            Self::Header => ("qc-1152-288", 48, tables::HEADER),
        }
    }

    /// The length n of a codeword, and k of a message.
    pub(crate) const fn size(self) -> (usize, usize) {
        let (_, circulant, table) = self.definition();
        (
            BLOCK_COLUMNS * circulant,
            (BLOCK_COLUMNS - table.len()) * circulant,
        )
    }

    /// What `--code` calls it.
    pub fn name(self) -> &'static str {
        self.definition().0
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|code| code.name() == name)
    }

    /// The code, built on first use.
    pub fn code(self) -> Arc<Code> {
        static CODES: [OnceLock<Arc<Code>>; BuiltIn::ALL.len()] =
            [const { OnceLock::new() }; BuiltIn::ALL.len()];
        let build = || {
            let code = ParityMatrix::from_circulants(self.circulants()).and_then(Code::new);
            Arc::new(code.expect("the built-in tables are valid"))
        };
        CODES[self as usize].get_or_init(build).clone()
    }

    fn circulants(self) -> Circulants {
        let (_, size, table) = self.definition();
        let mut blocks = dual_diagonal_blocks(table.len(), BLOCK_COLUMNS - table.len());
        for (row, entries) in table.iter().enumerate() {
            blocks.extend(entries.iter().map(|&(column, shift)| Circulant {
                row,
                column: column.into(),
                shift: shift.into(),
            }));
        }
        Circulants {
            size,
            block_rows: table.len(),
            block_columns: BLOCK_COLUMNS,
            blocks,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::girth;
    use crate::testing::{random_bits, rng};

    #[test]
    fn each_name_gives_the_length_and_the_message_length() {
        for built_in in BuiltIn::ALL {
            let code = built_in.code();
            assert_eq!(
                built_in.name(),
                format!("qc-{}-{}", code.sent_bits(), code.message_bits())
            );
        }
    }

    #[test]
    fn the_fast_encoder_gives_the_general_encoders_codeword() {
        for built_in in BuiltIn::ALL {
            let fast = built_in.code();
            let matrix = fast.matrix();
            let rows = (0..matrix.rows()).map(|row| matrix.row(row).iter().copied());
            let general =
                Code::new(ParityMatrix::from_rows(matrix.columns(), rows).unwrap()).unwrap();
            let message = random_bits(&mut rng(1), fast.message_bits());
            let (mut word, mut expected) = (Vec::new(), Vec::new());
            fast.encode(&message, &mut word);
            general.encode(&message, &mut expected);
            assert!(matrix.is_codeword(&word) && word.starts_with(&message));
            assert_eq!(word, expected);
        }
    }

    #[test]
    fn girth_is_eight_below_rate_three_quarters() {
        for &built_in in BuiltIn::ALL {
            let expected = if built_in.code().rate() >= 0.75 { 6 } else { 8 };
            assert_eq!(
                girth(built_in.code().matrix()),
                Some(expected),
                "{built_in:?}"
            );
        }
    }

    /// Nodes of different releases must understand each other.
    #[test]
    fn the_tables_are_those_of_the_air_interface() {
        let pinned = [
            (BuiltIn::Half, 1745365678),
            (BuiltIn::TwoThirds, 3243558302),
            (BuiltIn::ThreeQuarters, 2546793408),
            (BuiltIn::Header, 3670298088),
            (BuiltIn::Third, 1011693079),
            (BuiltIn::Quarter, 2964525363),
            (BuiltIn::ThreeEighths, 1288635106),
            (BuiltIn::FiveTwelfths, 219501373),
            (BuiltIn::SevenTwelfths, 1624738442),
            (BuiltIn::FiveSixths, 1107003673),
        ];
        let start = |built_in: BuiltIn| {
            u32::from_be_bytes(*built_in.code().fingerprint().first_chunk().unwrap())
        };
        assert_eq!(
            pinned.map(|(built_in, _)| (built_in, start(built_in))),
            pinned
        );
    }
}
