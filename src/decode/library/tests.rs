use rand::Rng;

use super::*;
use crate::code::{ModularCode, Modulus, ParityMatrix};
use crate::testing::rng;
use crate::units::PerUser;

/// One check on three bits, for which a single iteration is exact.
fn parity() -> ParityMatrix {
    ParityMatrix::from_rows(3, [[0, 1, 2]]).unwrap()
}

#[test]
fn a_binary_words_soft_values_follow_the_tanh_rule() {
    let llrs = [1.0f32, -0.5, 2.0];
    let decoded = BinaryDecoder::new(&parity(), DecoderSettings::default())
        .unwrap()
        .decode(&llrs)
        .unwrap();
    for bit in 0..3 {
        let others = (llrs[(bit + 1) % 3] / 2.0).tanh() * (llrs[(bit + 2) % 3] / 2.0).tanh();
        assert!(
            (decoded.soft[bit] - llrs[bit] - 2.0 * others.atanh()).abs() < 1e-3,
            "{decoded:?}"
        );
    }
    assert!(decoded.word == [0, 0, 0] && decoded.verdict.converged);
}

#[test]
fn a_pairs_soft_values_are_those_of_brute_force_at_any_scale() {
    for (a, b, scale) in [(1, 1, 1.0), (2, 1, 1e-30), (1, 2, 1e30), (2, 2, 1.0)] {
        let (states, mut rng) = (1usize << (a + b), rng(1));
        let mut likelihoods: Vec<f32> = (0..3 * states)
            .map(|_| scale * rng.random_range(0.1..1.0))
            .collect();
        // The labels are (1, 0), (0, 1) and (1, 1).
        for (column, state) in [1, 1 << a, 1 | 1 << a].into_iter().enumerate() {
            likelihoods[3 * state + column] = 20.0 * scale;
        }
        let mut expected = vec![0.0; 3 * states];
        for (x, y) in (0..states * states).map(|pair| (pair / states, pair % states)) {
            let places = [3 * x, 3 * y + 1, 3 * (x ^ y) + 2];
            let weight: f32 = places
                .iter()
                .map(|&place| likelihoods[place] / scale)
                .product();
            places
                .into_iter()
                .for_each(|place| expected[place] += weight);
        }
        let total: f32 = expected.iter().step_by(3).sum();
        let mut decoder =
            JointDecoder::new(&parity(), PerUser { a, b }, DecoderSettings::default()).unwrap();
        let decoded = decoder.decode(&likelihoods).unwrap();
        assert_eq!(decoded.word, [1, 1, 0]);
        for (found, expected) in decoded.soft.iter().zip(expected) {
            assert!(
                (found * total / expected - 1.0).abs() < 0.15,
                "{a}, {b}: {found}, not {}",
                expected / total
            );
        }
    }
}

#[test]
fn a_modular_word_is_filled_in_where_its_likelihoods_are_all_zero() {
    let (code, mut rng) = (ModularCode::new(Modulus::Eight, 0.5).unwrap(), rng(2));
    let message: Vec<u8> = (0..code.message_digits())
        .map(|_| rng.random_range(0..8))
        .collect();
    let (word, mut likelihoods) = (code.encode(&message).unwrap(), vec![0.0; 8 * code.length()]);
    let place = |digit: usize| usize::from(word[digit]) * word.len() + digit;
    (0..word.len())
        .filter(|digit| digit % 5 != 0)
        .for_each(|digit| likelihoods[place(digit)] = 1e-9);
    let decoded = ModularDecoder::new(code.clone(), DecoderSettings::default())
        .unwrap()
        .decode(&likelihoods)
        .unwrap();
    assert!(decoded.verdict.converged && decoded.word == word);
    assert!((0..word.len()).all(|digit| decoded.soft[place(digit)] > 0.9));
}

#[test]
fn a_bad_argument_is_named() {
    let settings = DecoderSettings::default();
    let mut binary = BinaryDecoder::new(&parity(), settings).unwrap();
    let mut joint = JointDecoder::new(&parity(), PerUser::both(1), settings).unwrap();
    let code = ModularCode::new(Modulus::Two, 0.5).unwrap();
    for (error, words) in [
        (
            binary.decode(&[0.0; 2]).err(),
            "llrs has 2 values, but must have 3",
        ),
        (binary.decode(&[0.0, f32::NAN, 0.0]).err(), "llrs[1]"),
        (joint.decode(&[-1.0; 12]).err(), "likelihoods[0] is -1"),
        (
            JointDecoder::new(&parity(), PerUser::both(4), settings).err(),
            "label_bits is 4 and 4",
        ),
        (
            BinaryDecoder::new(
                &parity(),
                DecoderSettings {
                    iterations: 0,
                    ..settings
                },
            )
            .err(),
            "settings.iterations is 0",
        ),
        (ModularCode::new(Modulus::Two, 0.4).err(), "rate is 0.4"),
        (
            code.encode(&[0; 3]).err(),
            "message has 3 digits, but must have 2304",
        ),
        (code.encode(&[2; 2304]).err(), "message[0] is 2"),
    ] {
        let message = error.unwrap().to_string();
        assert!(
            message.contains(words) && !message.contains("--"),
            "{message}"
        );
    }
}
