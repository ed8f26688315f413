use rand::Rng;
use rand_distr::StandardNormal;

use super::*;
use crate::code::{BuiltIn, Code, ModularCode, Modulus, ParityMatrix};
use crate::decode::testing::{array_code, random_code};
use crate::decode::{Algorithm, DecoderSettings, Schedule};
use crate::error::{Error, is_bad_input};
use crate::testing::{random_bits, rng};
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
        let error = error.unwrap();
        assert!(error.is::<Error>(), "{error}");
        let message = error.to_string();
        assert!(
            message.contains(words) && !message.contains("--"),
            "{message}"
        );
    }
}

const ALGORITHMS: [Algorithm; 3] = [Algorithm::SumProduct, Algorithm::MinSum, Algorithm::Auto];

fn with(algorithm: Algorithm) -> DecoderSettings {
    DecoderSettings {
        algorithm,
        ..DecoderSettings::default()
    }
}

fn random_word(code: &Code, rng: &mut impl Rng) -> Vec<u8> {
    let mut word = Vec::new();
    code.encode(&random_bits(rng, code.message_bits()), &mut word);
    word
}

/// Planes in which each column's `sent` value is the likeliest, but for every `wrong`th column.
fn likelihoods_with_errors(sent: &[u8], values: u8, wrong: usize) -> Vec<f32> {
    let likelihood = |value: u8, (column, &sent): (usize, &u8)| match value {
        _ if column % wrong == 0 && value == (sent + 1) % values => 1.0,
        _ if value == sent => 0.5,
        _ => 0.01,
    };
    let plane = |value| sent.iter().enumerate().map(move |at| likelihood(value, at));
    (0..values).flat_map(plane).collect()
}

/// Each column's probabilities add up to one, and the `sent` value has most of that.
fn assert_posteriors_favour(soft: &[f32], sent: &[u8]) {
    for (column, &value) in sent.iter().enumerate() {
        let total: f32 = soft[column..].iter().step_by(sent.len()).sum();
        let own = soft[usize::from(value) * sent.len() + column];
        assert!(
            (total - 1.0).abs() < 1e-4 && own > 0.5,
            "{column}: {own} of {total}"
        );
    }
}

/// Offset min-sum adds the product of the others' signs, times their least magnitude less 1/3.
#[test]
fn min_sums_soft_values_follow_the_offset_rule_with_and_without_circulants() {
    let (llrs, expected) = (
        [2.0, -1.0, 4.0],
        [2.0 - 2.0 / 3.0, -1.0 + 5.0 / 3.0, 4.0 - 2.0 / 3.0],
    );
    // The array code is 16 such checks side by side.
    for (matrix, copies) in [(parity(), 1), (array_code(16, 1, 3).matrix().clone(), 16)] {
        let repeated = |values: [f32; 3]| values.map(|value| vec![value; copies]).concat();
        let mut decoder = BinaryDecoder::new(&matrix, with(Algorithm::MinSum)).unwrap();
        let decoded = decoder.decode(&repeated(llrs)).unwrap();
        assert!(decoded.verdict.converged && decoded.word == vec![0; 3 * copies]);
        assert_eq!(decoded.soft.len(), 3 * copies);
        for (found, expected) in decoded.soft.iter().zip(repeated(expected)) {
            assert!((found - expected).abs() < 1e-5, "{found}, not {expected}");
        }
    }
}

#[test]
fn every_algorithm_corrects_a_binary_word_before_and_after_a_hopeless_one() {
    for code in [BuiltIn::Half.code(), random_code(400, 1).into()] {
        for algorithm in ALGORITHMS {
            let settings = DecoderSettings {
                iterations: 12,
                ..with(algorithm)
            };
            let (mut decoder, mut rng) =
                (BinaryDecoder::new(code.matrix(), settings).unwrap(), rng(3));
            for (sigma, decodes) in [(0.6, true), (1.5, false), (0.6, true)] {
                let sent = random_word(&code, &mut rng);
                let llr = |&bit: &u8| {
                    let noise = sigma * rng.sample::<f32, _>(StandardNormal);
                    2.0 * (1.0 - 2.0 * f32::from(bit) + noise) / (sigma * sigma)
                };
                let decoded = decoder
                    .decode(&sent.iter().map(llr).collect::<Vec<_>>())
                    .unwrap();
                let outcome = (decoded.verdict.converged, decoded.word == sent);
                assert_eq!(outcome, (decodes, decodes), "{algorithm:?}, sigma {sigma}");
                let signs = decoded.soft.iter().map(|&llr| u8::from(llr < 0.0));
                assert!(signs.eq(decoded.word), "{algorithm:?}, sigma {sigma}");
            }
        }
    }
}

/// LLRs of 0.05 round to zero in 8 bits, so only sum-product can read them.
#[test]
fn auto_falls_back_on_sum_product_where_min_sum_fails() {
    let code = array_code(17, 3, 6);
    let sent = random_word(&code, &mut rng(4));
    let llrs: Vec<_> = sent
        .iter()
        .map(|&bit| 0.05 - 0.1 * f32::from(bit))
        .collect();
    let succeeds = |algorithm| {
        let mut decoder = BinaryDecoder::new(code.matrix(), with(algorithm)).unwrap();
        let decoded = decoder.decode(&llrs).unwrap();
        decoded.verdict.converged && decoded.word == sent
    };
    assert_eq!(ALGORITHMS.map(succeeds), [true, false, true]);
}

#[test]
fn both_joint_algorithms_give_the_xor_of_the_labels_that_were_sent() {
    let (code, mut rng) = (array_code(31, 3, 6), rng(5));
    let columns = code.matrix().columns();
    for (a, b) in [(1, 1), (2, 1), (2, 2)] {
        let planes: Vec<_> = (0..a + b)
            .flat_map(|_| random_word(&code, &mut rng))
            .collect();
        let states = crate::bits::stack(&planes, columns);
        let xor: Vec<_> = states
            .iter()
            .map(|state| (state % (1 << a)) ^ (state >> a))
            .collect();
        for algorithm in [Algorithm::SumProduct, Algorithm::Auto] {
            let mut decoder =
                JointDecoder::new(code.matrix(), PerUser { a, b }, with(algorithm)).unwrap();
            let decoded = decoder
                .decode(&likelihoods_with_errors(&states, 1 << (a + b), 23))
                .unwrap();
            assert!(
                decoded.verdict.converged && decoded.word == xor,
                "{a}, {b}, {algorithm:?}"
            );
            assert_posteriors_favour(&decoded.soft, &states);
        }
    }
}

#[test]
fn every_algorithm_corrects_a_modular_word() {
    for modulus in Modulus::ALL {
        let (code, mut rng) = (ModularCode::new(modulus, 0.5).unwrap(), rng(6));
        let digits = (0..code.message_digits()).map(|_| modulus.reduce(rng.random()));
        let sent = code.encode(&digits.collect::<Vec<_>>()).unwrap();
        let likelihoods = likelihoods_with_errors(&sent, modulus.size() as u8, 23);
        for algorithm in ALGORITHMS {
            let mut decoder = ModularDecoder::new(code.clone(), with(algorithm)).unwrap();
            let decoded = decoder.decode(&likelihoods).unwrap();
            assert!(
                decoded.verdict.converged && decoded.word == sent,
                "{modulus}, {algorithm:?}"
            );
            assert_posteriors_favour(&decoded.soft, &sent);
        }
    }
}

#[test]
fn exactly_the_documented_combinations_exist() {
    use Algorithm::{Auto, MinSum, SumProduct};
    use Schedule::{Flooding, Layered};
    let code = ModularCode::new(Modulus::Two, 0.5).unwrap();
    let exists = |error: Option<anyhow::Error>| {
        let Some(error) = error else { return true };
        assert!(
            matches!(error.downcast_ref(), Some(Error::Unsupported { .. })),
            "{error}"
        );
        assert!(is_bad_input(&error));
        false
    };
    for (algorithm, schedule, expected) in [
        (SumProduct, Layered, [true, true, true]),
        (SumProduct, Flooding, [true, true, false]),
        (MinSum, Layered, [true, false, true]),
        (MinSum, Flooding, [false; 3]),
        (Auto, Layered, [true; 3]),
        (Auto, Flooding, [false; 3]),
    ] {
        let settings = DecoderSettings {
            schedule,
            ..with(algorithm)
        };
        let errors = [
            BinaryDecoder::new(&parity(), settings).err(),
            JointDecoder::new(&parity(), PerUser::both(1), settings).err(),
            ModularDecoder::new(code.clone(), settings).err(),
        ];
        assert_eq!(errors.map(exists), expected, "{settings:?}");
    }
}

#[test]
fn a_matrix_without_checks_or_columns_returns_its_input() {
    for llrs in [&[][..], &[2.0, -1.0]] {
        let matrix = ParityMatrix::from_rows(llrs.len(), [[]; 0]).unwrap();
        for algorithm in ALGORITHMS {
            let mut decoder = BinaryDecoder::new(&matrix, with(algorithm)).unwrap();
            assert_eq!(decoder.decode(llrs).unwrap().word, [0, 1][..llrs.len()]);
        }
        let mut joint =
            JointDecoder::new(&matrix, PerUser::both(1), with(Algorithm::Auto)).unwrap();
        let decoded = joint.decode(&vec![1.0; 4 * llrs.len()]).unwrap();
        assert_eq!(decoded.soft, vec![0.25; 4 * llrs.len()]);
    }
}
