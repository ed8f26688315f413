//! Decodes with a matrix of your own, which is held in memory.
//!
//! Run it with `cargo run --release --example own_matrix`.

use pnc_sdr::code::{Code, ParityMatrix};
use pnc_sdr::decode::{BinaryDecoder, DecoderSettings};

/// The side of a circulant, which an array code needs to be prime.
const SIDE: u32 = 31;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // An array code of 4 by 12 circulants. Each check lists its columns.
    let check =
        |row: u32| (0..12).map(move |block| block * SIDE + (row + row / SIDE * block) % SIDE);
    let code = Code::new(ParityMatrix::from_rows(
        12 * SIDE as usize,
        (0..4 * SIDE).map(check),
    )?)?;

    let message: Vec<u8> = (0..code.message_bits())
        .map(|bit| u8::from(bit % 3 == 0))
        .collect();
    let mut word = Vec::new();
    code.encode(&message, &mut word);

    // An LLR is positive for a 0. Every 41st bit comes wrong.
    let llr = |(place, &bit): (usize, &u8)| {
        if (bit == 0) != (place % 41 == 0) {
            3.7
        } else {
            -3.7
        }
    };
    let llrs: Vec<f32> = word.iter().enumerate().map(llr).collect();

    let mut decoder = BinaryDecoder::new(code.matrix(), DecoderSettings::default())?;
    let decoded = decoder.decode(&llrs)?;
    assert!(decoded.verdict.converged && decoded.word == word);
    println!(
        "corrected {} of {} bits in {} iterations; the first bit's LLR went from {} to {:.1}",
        word.len().div_ceil(41),
        word.len(),
        decoded.verdict.iterations,
        llrs[0],
        decoded.soft[0]
    );
    Ok(())
}
