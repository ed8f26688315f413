//! The inner codes of DVB-S2, without the outer BCH code: ETSI EN 302 307-1, 5.3.2.

use anyhow::Result;
use ldpc_toolbox::codes::dvbs2::Code as Table;

use super::sparse;
use crate::code::Code;
use crate::error::bad_input;

const NORMAL: usize = 64_800;
const SHORT: usize = 16_200;

/// The standard's name for the rate, K, N and the table. Some short codes have a lower rate
/// than their name says.
const CODES: [(&str, usize, usize, Table); 21] = [
    ("1/4", 16_200, NORMAL, Table::R1_4),
    ("1/3", 21_600, NORMAL, Table::R1_3),
    ("2/5", 25_920, NORMAL, Table::R2_5),
    ("1/2", 32_400, NORMAL, Table::R1_2),
    ("3/5", 38_880, NORMAL, Table::R3_5),
    ("2/3", 43_200, NORMAL, Table::R2_3),
    ("3/4", 48_600, NORMAL, Table::R3_4),
    ("4/5", 51_840, NORMAL, Table::R4_5),
    ("5/6", 54_000, NORMAL, Table::R5_6),
    ("8/9", 57_600, NORMAL, Table::R8_9),
    ("9/10", 58_320, NORMAL, Table::R9_10),
    ("1/4", 3240, SHORT, Table::R1_4short),
    ("1/3", 5400, SHORT, Table::R1_3short),
    ("2/5", 6480, SHORT, Table::R2_5short),
    ("1/2", 7200, SHORT, Table::R1_2short),
    ("3/5", 9720, SHORT, Table::R3_5short),
    ("2/3", 10_800, SHORT, Table::R2_3short),
    ("3/4", 11_880, SHORT, Table::R3_4short),
    ("4/5", 12_600, SHORT, Table::R4_5short),
    ("5/6", 13_320, SHORT, Table::R5_6short),
    ("8/9", 14_400, SHORT, Table::R8_9short),
];

pub(super) fn code(parts: &[&str]) -> Result<Code> {
    let is_meant = |&(rate, k, n, _): &(&str, usize, usize, Table)| match *parts {
        [given] | [given, "normal"] => (given, NORMAL) == (rate, n),
        [given, "short"] => (given, SHORT) == (rate, n),
        [first, length] => length.parse() == Ok(n) && (first == rate || first.parse() == Ok(k)),
        _ => false,
    };
    let Some((_, k, n, table)) = CODES.into_iter().find(is_meant) else {
        let rates = CODES
            .iter()
            .filter(|code| code.2 == NORMAL)
            .map(|code| code.0);
        return Err(bad_input!(
            "write dvbs2:RATE for {NORMAL} bits, dvbs2:RATE,short for {SHORT}, or dvbs2:K,N; the \
             rates are {} (the last is never short)",
            rates.collect::<Vec<_>>().join(", ")
        ));
    };
    let matrix = table.h();
    // ldpc-toolbox 0.12 gives the short code of rate 3/4 15120 checks, and drops most of its table.
    if matrix.num_rows() != n - k {
        return Err(bad_input!(
            "the crate ldpc-toolbox builds this one code wrongly; save its table of addresses from \
             annex C of EN 302 307-1 as a text file, and give that as the code"
        ));
    }
    Code::new(sparse::plain(&matrix)?)
}
