//! The telemetry codes of CCSDS 131.0-B-5: the AR4JA family, and the basic code C2.

use anyhow::Result;
use ldpc_toolbox::codes::ccsds::{AR4JACode, AR4JAInfoSize, AR4JARate, C2Code};

use super::sparse;
use crate::code::{Code, ParityMatrix};
use crate::error::bad_input;

const MESSAGES: [(usize, AR4JAInfoSize); 3] = [
    (1024, AR4JAInfoSize::K1024),
    (4096, AR4JAInfoSize::K4096),
    (16_384, AR4JAInfoSize::K16384),
];

/// Each rate, with its number of message bits for each parity bit that is sent.
const RATES: [(&str, usize, AR4JARate); 3] = [
    ("1/2", 1, AR4JARate::R1_2),
    ("2/3", 2, AR4JARate::R2_3),
    ("4/5", 4, AR4JARate::R4_5),
];

pub(super) fn code(parts: &[&str]) -> Result<Code> {
    if matches!(parts, ["c2"] | ["7156", "8176"]) {
        return Code::new(sparse::plain(&C2Code::new().h())?);
    }
    let mut sizes = Vec::new();
    for (k, message) in MESSAGES {
        for (name, share, rate) in RATES {
            let n = k + k / share;
            if let [first, second] = *parts
                && first.parse() == Ok(k)
                && (second == name || second.parse() == Ok(n))
            {
                return ar4ja(AR4JACode::new(rate, message), n);
            }
            sizes.push(format!("{k},{n}"));
        }
    }
    Err(bad_input!(
        "write ccsds:K,N with one of {}, or ccsds:c2 for 7156,8176",
        sizes.join("  ")
    ))
}

/// The matrix has three rows of blocks, each block made of four by four circulants. The last column
/// of blocks is punctured.
fn ar4ja(table: AR4JACode, n: usize) -> Result<Code> {
    let matrix = table.h();
    let circulants = sparse::circulants(&matrix, matrix.num_rows() / 12);
    Code::punctured(ParityMatrix::from_circulants(circulants)?, |column| {
        column < n
    })
}
