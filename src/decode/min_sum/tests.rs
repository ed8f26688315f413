//! One suite for every back end and both layouts.

use rand::Rng;
use rand_distr::StandardNormal;

use super::*;
use crate::code::{BuiltIn, Code, ParityMatrix};
use crate::decode::testing::{array_code, random_code};
use crate::decode::{Batch, Iterate, Verdict};
use crate::simd::Backend;
use crate::testing::{random_bits, rng};

/// A codeword, and its LLRs after a BPSK channel.
fn frame(code: &Code, sigma: f32, rng: &mut impl Rng) -> (Vec<u8>, Vec<f32>) {
    let mut word = Vec::new();
    code.encode(&random_bits(rng, code.message_bits()), &mut word);
    let llr = |&bit: &u8| {
        let received = 1.0 - 2.0 * f32::from(bit) + sigma * rng.sample::<f32, _>(StandardNormal);
        2.0 * received / (sigma * sigma)
    };
    let llrs = word.iter().map(llr).collect();
    (word, llrs)
}

/// Layered offset min-sum as in a textbook, with posteriors that saturate at 8 bits.
fn textbook_min_sum(matrix: &ParityMatrix, llrs: &[f32], limit: u32) -> (Vec<i32>, Verdict) {
    let step = |llr: &f32| (3.0 * llr).round_ties_even().clamp(-21.0, 21.0) as i32;
    let mut posteriors: Vec<_> = llrs.iter().map(step).collect();
    let mut messages: Vec<_> = (0..matrix.rows())
        .map(|row| vec![0; matrix.row(row).len()])
        .collect();
    let verdict = Verdict::until_converged(limit, || {
        for (row, messages) in messages.iter_mut().enumerate() {
            let edges = matrix.row(row).iter().zip(&*messages);
            let v2c: Vec<_> = edges
                .map(|(&column, message)| (posteriors[column as usize] - message).clamp(-128, 127))
                .collect();
            for (own, &column) in matrix.row(row).iter().enumerate() {
                let others = v2c[..own].iter().chain(&v2c[own + 1..]);
                let mut sizes: Vec<_> = v2c.iter().map(|value| value.abs()).chain([160]).collect();
                sizes.sort_unstable();
                let min = match v2c[own].abs() == sizes[0] {
                    true => sizes[1],
                    false => sizes[0] - i32::from(sizes[1] - sizes[0] < 2),
                };
                let size = (min - if v2c.len() < 8 { 1 } else { 2 }).clamp(0, 34);
                let sign: i32 = others
                    .map(|&value| if value < 0 { -1 } else { 1 })
                    .product();
                posteriors[column as usize] = (v2c[own] + sign * size).clamp(-128, 127);
                messages[own] = posteriors[column as usize] - v2c[own];
            }
        }
        !posteriors.contains(&0) && matrix.is_codeword(&signs(&posteriors))
    });
    (posteriors, verdict)
}

fn signs(posteriors: &[i32]) -> Vec<u8> {
    posteriors
        .iter()
        .map(|&posterior| u8::from(posterior < 0))
        .collect()
}

fn posteriors(decoder: &MinSum, columns: usize) -> Vec<i32> {
    let mut posteriors = vec![0; columns];
    decoder.map_posteriors(&mut posteriors, |posterior, _| posterior.into());
    posteriors
}

#[test]
fn a_circulant_of_any_size_gets_the_textbook_posteriors_on_every_back_end() {
    let mut rng = rng(1);
    for size in [5, 16, 19, 64, 97, 211] {
        let code = array_code(size, 3, 5 + size % 5);
        for sigma in [0.3, 0.7, 1.5] {
            let (_, llrs) = frame(&code, sigma, &mut rng);
            let (expected, verdict) = textbook_min_sum(code.matrix(), &llrs, 9);
            let failing = (0..code.matrix().rows()).filter(|&row| {
                let ones = code
                    .matrix()
                    .row(row)
                    .iter()
                    .filter(|&&column| expected[column as usize] < 0);
                ones.count() % 2 == 1
            });
            let failing = failing.count() as u32;
            for backend in Backend::available() {
                let mut decoder = MinSum::new(code.matrix(), MinSumRule::Offset, backend).unwrap();
                decoder.start(&llrs);
                assert_eq!(decoder.iterate(9), verdict, "{size} {backend:?}");
                assert_eq!(
                    posteriors(&decoder, llrs.len()),
                    expected,
                    "{size} {backend:?}"
                );
                assert!(failing == 0 || decoder.syndrome_weight() == failing);
            }
        }
    }
}

#[test]
fn a_frame_in_any_lane_gets_the_textbook_word_on_every_back_end() {
    let mut rng = rng(2);
    for code in [
        random_code(100, 4),
        array_code(19, 3, 6),
        array_code(191, 3, 7),
    ] {
        let decoded = |number: usize| {
            let (_, llrs) = frame(&code, [0.3, 0.6, 0.8, 2.0][number % 4], &mut rng);
            let (posteriors, verdict) = textbook_min_sum(code.matrix(), &llrs, 8);
            (llrs, signs(&posteriors), verdict)
        };
        let frames: Vec<_> = (0..100).map(decoded).collect();
        for backend in Backend::available() {
            let mut batch = MinSumBatch::new(code.matrix(), 8, backend);
            let (mut waiting, mut finished, mut word) = (frames.iter(), 0, Vec::new());
            while finished < frames.len() {
                while let Some(frame) = (!batch.occupancy().is_full())
                    .then(|| waiting.next())
                    .flatten()
                {
                    batch.insert(frame, &frame.0);
                }
                batch.step(&mut |frame| {
                    frame.word(0, &mut word);
                    assert_eq!(
                        (&word, frame.verdict),
                        (&frame.tag.1, frame.tag.2),
                        "{backend:?}"
                    );
                    finished += 1;
                });
            }
        }
    }
}

#[test]
fn the_corrected_rule_is_within_a_third_of_a_nat_of_the_tanh_rule_on_every_back_end() {
    let (code, mut rng) = (array_code(97, 1, 4), rng(3));
    let steps: Vec<i8> = (0..4 * 97).map(|_| rng.random_range(-30..=30)).collect();
    for backend in Backend::available() {
        let mut decoder = MinSum::new(code.matrix(), MinSumRule::Corrected, backend).unwrap();
        let mut found = steps.clone();
        decoder.clear();
        decoder.revise(&mut found);
        decoder.iterate(1);
        decoder.extrinsic(&mut found);
        for row in 0..97 {
            let columns = code.matrix().row(row).iter().map(|&column| column as usize);
            // The rule is meant to be exact for the least certain bit, where it matters.
            let weakest = columns
                .clone()
                .min_by_key(|&column| steps[column].abs())
                .unwrap();
            let others = columns.filter(|&column| column != weakest);
            let product: f32 = others
                .map(|column| (f32::from(steps[column]) / 12.0).tanh())
                .product();
            let error = f32::from(found[weakest]) / 6.0 - 2.0 * product.atanh();
            assert!(error.abs() < 0.34, "{backend:?}, check {row}: {error}");
        }
    }
}

#[test]
fn certain_bits_stay_right_and_erasures_alone_never_converge() {
    let code = BuiltIn::Half.code();
    let (sent, llrs) = frame(&code, 0.01, &mut rng(4));
    for backend in Backend::available() {
        for rule in [MinSumRule::Offset, MinSumRule::Corrected] {
            let (mut decoder, mut word) = (
                MinSum::new(code.matrix(), rule, backend).unwrap(),
                Vec::new(),
            );
            decoder.start(&llrs);
            assert!((0..60).all(|_| decoder.iterate(1).converged));
            decoder.word(&mut word);
            assert_eq!(word, sent);
            for erasure in [0.0, f32::NAN] {
                decoder.start(&vec![erasure; llrs.len()]);
                assert!(!decoder.iterate(5).converged);
            }
        }
    }
}
