//! The inner codes of DVB-S2, without the outer BCH code: ETSI EN 302 307-1, 5.3.2.

use anyhow::Result;
use ldpc_toolbox::codes::dvbs2::Code as Table;

use super::sparse;
use crate::code::{Code, ParityMatrix};
use crate::error::bad_input;

/// The message bits that share a line of addresses.
pub(in crate::code) const GROUP: usize = 360;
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

/// The addresses of the short code of rate 3/4, from the standard's annex C. ldpc-toolbox 0.12 gives
/// this one code a wrong number of checks.
#[rustfmt::skip]
const SHORT_THREE_QUARTERS: [&[i32]; 33] = [
    &[3, 3198, 478, 4207, 1481, 1009, 2616, 1924, 3437, 554, 683, 1801],
    &[4, 2681, 2135], &[5, 3107, 4027], &[6, 2637, 3373], &[7, 3830, 3449],
    &[8, 4129, 2060], &[9, 4184, 2742], &[10, 3946, 1070], &[11, 2239, 984],
    &[0, 1458, 3031], &[1, 3003, 1328], &[2, 1137, 1716], &[3, 132, 3725],
    &[4, 1817, 638], &[5, 1774, 3447], &[6, 3632, 1257], &[7, 542, 3694],
    &[8, 1015, 1945], &[9, 1948, 412], &[10, 995, 2238], &[11, 4141, 1907],
    &[0, 2480, 3079], &[1, 3021, 1088], &[2, 713, 1379], &[3, 997, 3903],
    &[4, 2323, 3361], &[5, 1110, 986], &[6, 2532, 142], &[7, 1690, 2405],
    &[8, 1298, 1881], &[9, 615, 174], &[10, 1648, 3112], &[11, 1415, 2808],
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
    Code::new(match table {
        Table::R3_4short => from_addresses(&SHORT_THREE_QUARTERS, n - k)?,
        _ => sparse::plain(&table.h())?,
    })
}

/// Expands a table of parity addresses. Each of its lines serves 360 message bits. For each address
/// `x` on the line, bit `m` of those joins check `(x + m q) mod (n - k)`, with `q = (n - k) / 360`.
/// The parity part is an accumulator.
pub(in crate::code) fn from_addresses(lines: &[&[i32]], checks: usize) -> Result<ParityMatrix> {
    let (k, mut rows) = (GROUP * lines.len(), vec![Vec::new(); checks]);
    for bit in 0..k {
        for &address in lines[bit / GROUP] {
            rows[(address as usize + bit % GROUP * (checks / GROUP)) % checks].push(bit as u32);
        }
    }
    for (check, row) in rows.iter_mut().enumerate() {
        row.extend((check.saturating_sub(1)..=check).map(|parity| (k + parity) as u32));
    }
    ParityMatrix::from_rows(k + checks, rows)
}
