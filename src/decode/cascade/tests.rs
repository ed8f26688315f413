//! When a cascade hands a frame from one decoder to the next.

use std::cell::Cell;
use std::sync::Arc;

use num_complex::Complex32;
use rand::Rng;

use super::*;
use crate::code::{BuiltIn, Code};
use crate::decode::{Algorithm, Alphabet, DecoderSettings, Graph};
use crate::modem::Modulation;
use crate::testing::{noise, random_bits, rng};

fn auto() -> DecoderSettings {
    DecoderSettings {
        algorithm: Algorithm::Auto,
        ..DecoderSettings::default()
    }
}

fn random_word(code: &Code, rng: &mut impl Rng) -> Vec<u8> {
    let mut word = Vec::new();
    code.encode(&random_bits(rng, code.message_bits()), &mut word);
    word
}

#[test]
fn giving_up_early_spares_sum_product_only_the_hopeless_words() {
    let (code, mut rng) = (BuiltIn::Half.code(), rng(1));
    // The LLRs of the all-zero word on a Gaussian channel have twice their mean for a variance.
    let mut is_handed_over = |mean: f32, gives_up_early: bool| {
        let llrs: Vec<_> = (0..2304)
            .map(|_| mean + noise(&mut rng, 4.0 * mean).re)
            .collect();
        let (mut cascade, asked) = (BinaryCascade::new(code.matrix(), auto()), Cell::new(false));
        if gives_up_early {
            cascade.give_up_early();
        }
        cascade.decode(&llrs, 2, || {
            asked.set(true);
            Arc::new(Graph::new(code.matrix()))
        });
        asked.get()
    };
    // A mean of 1 is 3.5 dB under the threshold. One of 4 is 2.5 dB over it, and needs about four iterations.
    assert!(is_handed_over(1.0, false) && !is_handed_over(1.0, true));
    assert!((0..10).any(|_| is_handed_over(4.0, true)));
}

#[test]
fn the_finisher_gives_the_right_xor_in_fewer_joint_iterations() {
    /// A noise variance of 0.4 is 4 dB for each user, about 1 dB above the threshold.
    const NOISE: f32 = 0.4;
    let (code, qpsk, mut rng) = (
        BuiltIn::Half.code(),
        Modulation::Qpsk.constellation(),
        rng(2),
    );
    let (matrix, points) = (code.matrix(), qpsk.points());
    let cascade = || {
        JointCascade::new(
            matrix,
            Graph::new(matrix).into(),
            Alphabet::xor_of_labels(2, 2),
            0.5,
            auto(),
        )
    };
    let (mut cascades, mut iterations) = ([cascade(), cascade().for_words_only(matrix)], [0; 2]);
    for _ in 0..10 {
        let words: [_; 4] = std::array::from_fn(|_| random_word(&code, &mut rng));
        let mut likelihoods = vec![0.0; 16 * 2304];
        for cell in 0..2304 {
            let gain = Complex32::cis(rng.random_range(0.0..std::f32::consts::TAU));
            let signal = |state: usize| points[state % 4] + gain * points[state / 4];
            let sent = (0..4)
                .map(|plane| usize::from(words[plane][cell]) << plane)
                .sum();
            let received = signal(sent) + noise(&mut rng, NOISE);
            for state in 0..16 {
                likelihoods[state * 2304 + cell] = (-(received - signal(state)).norm_sqr() / NOISE)
                    .exp()
                    .max(1e-30);
            }
        }
        for (cascade, iterations) in cascades.iter_mut().zip(&mut iterations) {
            let (verdict, mut word) = (cascade.decode(&likelihoods), Vec::new());
            assert!(verdict.converged);
            *iterations += verdict.iterations;
            for plane in 0..2 {
                cascade.word(plane, &mut word);
                assert_eq!(word, crate::bits::xor(&words[plane], &words[plane + 2]));
            }
        }
    }
    assert!(iterations[1] + 10 <= iterations[0], "{iterations:?}");
}

#[test]
fn llrs_that_are_only_too_small_are_not_given_up() {
    let (code, mut rng) = (BuiltIn::Half.code(), rng(3));
    // Hard decisions of which 1% are wrong, with a confidence that suits 18%.
    let llrs: Vec<_> = (0..2304)
        .map(|_| if rng.random_bool(0.01) { -1.5 } else { 1.5 })
        .collect();
    let mut cascade = BinaryCascade::new(code.matrix(), auto());
    cascade.give_up_early();
    let verdict = cascade.decode_min_sum(&llrs, 50, crate::decode::EarlyTermination::NEVER);
    assert!(verdict.iterations > 1, "{verdict:?}");
}
