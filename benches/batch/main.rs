//! Times `BatchDecoder` on all cores, for `from_python.py` to compare with. It takes a code's name and
//! a file of LLRs as 32-bit floats, and prints the seconds of its fastest pass.

use std::time::Instant;

use anyhow::{Context, Result};
use pnc_sdr::code::Code;
use pnc_sdr::decode::{BatchDecoder, DecoderSettings};

const PASSES: usize = 3;

/// The messages of the words whose sent bits have these LLRs.
fn decode(code: &Code, llrs: &[f32], messages: &mut [u8]) -> Result<()> {
    let words = llrs.chunks(code.sent_bits()).map(|sent| {
        let mut whole = vec![0.0; code.matrix().columns()];
        (code.sent_columns().iter().zip(sent))
            .for_each(|(&column, &llr)| whole[column as usize] = llr);
        whole
    });
    let mut decoded = Vec::new();
    BatchDecoder::new(code.matrix(), DecoderSettings::default())?.decode(
        messages.chunks_mut(code.message_bits()).zip(words),
        |message, word, _| {
            code.extract(word, &mut decoded);
            message.copy_from_slice(&decoded);
        },
    )
}

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args()
        .skip(1)
        .filter(|it| it != "--bench")
        .collect();
    let [name, path] = &arguments[..] else {
        println!("Run benches/batch/from_python.py, which calls this.");
        return Ok(());
    };
    let (code, bytes) = (
        Code::open(name, None)?,
        std::fs::read(path).context("cannot read the LLRs")?,
    );
    let llrs: Vec<_> = bytes
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(f32::from_ne_bytes)
        .collect();
    let frames = llrs.len() / code.sent_bits();
    let share = frames.div_ceil(std::thread::available_parallelism()?.get());
    let mut fastest = f64::INFINITY;
    for _ in 0..PASSES {
        let (start, mut messages) = (Instant::now(), vec![0; frames * code.message_bits()]);
        std::thread::scope(|scope| {
            let shares = llrs
                .chunks(share * code.sent_bits())
                .zip(messages.chunks_mut(share * code.message_bits()));
            let threads: Vec<_> = shares
                .map(|(llrs, messages)| scope.spawn(|| decode(&code, llrs, messages)))
                .collect();
            threads
                .into_iter()
                .try_for_each(|thread| thread.join().expect("a decoder does not panic"))
        })?;
        fastest = fastest.min(start.elapsed().as_secs_f64());
    }
    println!("{fastest}");
    Ok(())
}
