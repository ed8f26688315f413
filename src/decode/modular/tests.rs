use std::sync::Arc;

use rand::Rng;
use rand_distr::StandardNormal;

use super::{ModularMinSum, ModularSumProduct};
use crate::code::{ModularCode, Modulus, Term};
use crate::decode::Iterate;
use crate::simd::Backend;
use crate::testing::rng;

/// Each check's digits, with their factors.
fn checks(code: &ModularCode) -> Vec<Vec<(usize, usize)>> {
    let check = |row: &[Term], i: usize| {
        let index = |term: &Term| (16 * term.column + (i + term.shift) % 16, term.factor.into());
        row.iter().map(index).collect()
    };
    let rows = code.rows().iter();
    rows.flat_map(|row| (0..16).map(move |i| check(row, i)))
        .collect()
}

fn normalised(weights: impl Iterator<Item = f64>) -> Vec<f64> {
    let weights: Vec<_> = weights.collect();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

/// Each digit's likelihoods, from the planes.
fn priors(code: &ModularCode, planes: &[f32]) -> Vec<Vec<f64>> {
    let of_digit = |digit| {
        planes[digit..]
            .iter()
            .step_by(code.length())
            .map(|&x| f64::from(x))
    };
    (0..code.length())
        .map(|digit| normalised(of_digit(digit)))
        .collect()
}

/// Layered belief propagation as in a textbook, with convolutions and in double precision.
fn plain_posteriors(code: &ModularCode, planes: &[f32], iterations: usize) -> Vec<Vec<f64>> {
    let (q, checks, mut posteriors) = (code.modulus().size(), checks(code), priors(code, planes));
    let mut messages: Vec<_> = checks
        .iter()
        .map(|check| vec![vec![1.0; q]; check.len()])
        .collect();
    for _ in 0..iterations {
        for (check, messages) in checks.iter().zip(&mut messages) {
            let without = |(&(digit, _), message): (&(usize, usize), &Vec<f64>)| {
                normalised(
                    posteriors[digit]
                        .iter()
                        .zip(message)
                        .map(|(posterior, own)| posterior / own),
                )
            };
            let extrinsic: Vec<_> = check.iter().zip(&*messages).map(without).collect();
            for (own, &(digit, factor)) in check.iter().enumerate() {
                let mut sum: Vec<_> = (0..q).map(|value| f64::from(value == 0)).collect();
                for other in (0..check.len()).filter(|&other| other != own) {
                    let prefix = std::mem::replace(&mut sum, vec![0.0; q]);
                    for (old, value) in (0..q * q).map(|pair| (pair / q, pair % q)) {
                        sum[(old + check[other].1 * value) % q] +=
                            prefix[old] * extrinsic[other][value];
                    }
                }
                messages[own] = (0..q)
                    .map(|value| sum[(q - factor * value % q) % q])
                    .collect();
                posteriors[digit] =
                    normalised((0..q).map(|value| messages[own][value] * extrinsic[own][value]));
            }
        }
    }
    posteriors
}

/// The likelihoods of digits that were sent on a circle, with Gaussian noise of this many levels.
fn received(word: &[u8], q: usize, deviation: f32, rng: &mut impl Rng) -> Vec<f32> {
    let noisy = |&digit: &u8| f32::from(digit) + deviation * rng.sample::<f32, _>(StandardNormal);
    let levels: Vec<_> = word.iter().map(noisy).collect();
    let likelihood = |value: usize, level: f32| {
        let distances = [-1.0, 0.0, 1.0].map(|lap| level - value as f32 - lap * q as f32);
        (distances
            .iter()
            .map(|distance| (-0.5 * (distance / deviation).powi(2)).exp()))
        .sum::<f32>()
            + 1e-20
    };
    (0..q)
        .flat_map(|value| levels.iter().map(move |&level| likelihood(value, level)))
        .collect()
}

fn random_word(code: &ModularCode, rng: &mut impl Rng) -> Vec<u8> {
    let digits = (0..code.message_digits()).map(|_| code.modulus().reduce(rng.random()));
    let mut word = digits.collect();
    code.complete(&mut word);
    word
}

fn assert_posteriors(
    code: &Arc<ModularCode>,
    planes: &[f32],
    iterations: usize,
    expected: &[Vec<f64>],
) {
    for backend in Backend::available() {
        let mut decoder = ModularSumProduct::new(code.clone());
        decoder.backend = backend;
        decoder.start(planes);
        (0..iterations).for_each(|_| decoder.step());
        for (digit, expected) in expected.iter().enumerate() {
            let found = decoder.posterior(digit);
            assert!(
                found
                    .iter()
                    .zip(expected)
                    .all(|(found, expected)| (found - expected).abs() < 2e-3),
                "{backend:?}, {}, digit {digit}: {found:?}, not {expected:?}",
                code.modulus()
            );
        }
    }
}

#[test]
fn every_back_end_matches_brute_force_on_a_tree_code() {
    for modulus in Modulus::ALL {
        let (q, mut rng) = (modulus.size(), rng(1));
        let term = |(column, shift, factor)| Term {
            column,
            shift,
            factor: modulus.reduce(factor),
        };
        let rows = [
            [(0, 3, 1), (1, 9, 3), (2, 14, 5)],
            [(2, 5, 7), (3, 0, 3), (4, 11, 1)],
        ];
        let code = Arc::new(ModularCode::of_rows(
            modulus,
            5,
            rows.map(|row| row.map(term).into()).into(),
        ));
        let planes: Vec<f32> = (0..q * 80)
            .map(|_| rng.random_range(0.05..1.0f32).powi(3))
            .collect();
        let (checks, priors) = (checks(&code), priors(&code, &planes));
        let mut expected = vec![vec![0.0; q]; 80];
        // The code falls into 16 trees, each of two checks that share a digit.
        for first in &checks[..16] {
            let second = checks[16..]
                .iter()
                .find(|check| check[0].0 == first[2].0)
                .unwrap();
            let digits = [first[0].0, first[1].0, first[2].0, second[1].0, second[2].0];
            for word in 0..q.pow(5) {
                let values: [usize; 5] = std::array::from_fn(|at| word / q.pow(at as u32) % q);
                let holds = |check: &[(usize, usize)], values: &[usize]| {
                    (check.iter().zip(values).map(|(term, value)| term.1 * value)).sum::<usize>()
                        % q
                        == 0
                };
                if holds(first, &values) && holds(second, &values[2..]) {
                    let weight: f64 = (0..5).map(|at| priors[digits[at]][values[at]]).product();
                    (0..5).for_each(|at| expected[digits[at]][values[at]] += weight);
                }
            }
        }
        let expected: Vec<_> = expected
            .into_iter()
            .map(|weights| normalised(weights.into_iter()))
            .collect();
        assert_posteriors(&code, &planes, 2, &expected);
    }
}

#[test]
fn every_back_end_matches_a_plain_decoder_on_a_code_with_cycles() {
    for (modulus, deviation) in Modulus::ALL.into_iter().zip([0.36, 0.45, 0.6]) {
        let (code, mut rng) = (ModularCode::built_in(modulus, 1), rng(2));
        let planes = received(
            &random_word(&code, &mut rng),
            modulus.size(),
            deviation,
            &mut rng,
        );
        assert_posteriors(&code, &planes, 3, &plain_posteriors(&code, &planes, 3));
    }
}

#[test]
fn a_noisy_word_is_corrected_and_noise_alone_is_no_word() {
    for modulus in Modulus::ALL {
        let (code, mut rng) = (ModularCode::built_in(modulus, 2), rng(3));
        let (word, mut decoder) = (
            random_word(&code, &mut rng),
            ModularSumProduct::new(code.clone()),
        );
        let hopeless = decoder.decode(&received(&word, modulus.size(), 1.0, &mut rng), 20);
        assert_eq!((hopeless.converged, hopeless.iterations), (false, 20));
        // One digit in twenty lies nearer to another level.
        assert!(
            decoder
                .decode(&received(&word, modulus.size(), 0.25, &mut rng), 20)
                .converged
        );
        assert!(decoder.word() == word, "{modulus}");
    }
}

/// Layered min-sum on costs in quarters of a bit, by trying every value of every digit in turn.
fn plain_min_sum(code: &ModularCode, costs: &[i32], iterations: usize) -> Vec<u8> {
    let (q, checks) = (code.modulus().size(), checks(code));
    let of_digit = |digit| {
        costs[digit..]
            .iter()
            .step_by(code.length())
            .copied()
            .collect()
    };
    let mut posteriors: Vec<Vec<i32>> = (0..code.length()).map(of_digit).collect();
    let mut messages: Vec<_> = checks
        .iter()
        .map(|check| vec![vec![0; q]; check.len()])
        .collect();
    for _ in 0..iterations {
        for (check, messages) in checks.iter().zip(&mut messages) {
            let without = |(&(digit, _), message): (&(usize, usize), &Vec<i32>)| {
                let costs = (0..q).map(|value| posteriors[digit][value] - message[value]);
                let least = costs.clone().min().unwrap();
                costs
                    .map(|cost| (cost - least).min(127))
                    .collect::<Vec<_>>()
            };
            let v2c: Vec<_> = check.iter().zip(&*messages).map(without).collect();
            for (own, &(digit, factor)) in check.iter().enumerate() {
                let mut sum: Vec<_> = (0..q)
                    .map(|value| if value == 0 { 0 } else { 63 })
                    .collect();
                for other in (0..check.len()).filter(|&other| other != own) {
                    let prefix = sum.clone();
                    let with = |total: usize, value: usize| {
                        prefix[(total + (q - check[other].1) * value) % q] + v2c[other][value]
                    };
                    sum = (0..q)
                        .map(|total| (0..q).map(|value| with(total, value)).min().unwrap())
                        .collect();
                }
                for value in 0..q {
                    let cost = sum[(q - factor) * value % q];
                    posteriors[digit][value] = (v2c[own][value] + cost
                        - (cost / 2).min(if q * check.len() < 40 { 4 } else { 5 }))
                    .min(127);
                    messages[own][value] = posteriors[digit][value] - v2c[own][value];
                }
            }
        }
    }
    let likeliest = |costs: &Vec<i32>| (0..q).min_by_key(|&value| costs[value]).unwrap() as u8;
    posteriors.iter().map(likeliest).collect()
}

#[test]
fn min_sum_decides_as_a_plain_one_does_on_every_back_end() {
    for modulus in Modulus::ALL {
        let (q, mut rng) = (modulus.size(), rng(7));
        let code = Arc::new(ModularCode::draw(modulus, &[3; 12], 12, 1).unwrap());
        // Powers of two have exact logarithms, and one value of each digit costs nothing.
        let best: Vec<_> = (0..code.length()).map(|_| rng.random_range(0..q)).collect();
        let cost = |index: usize| {
            4 * rng.random_range(0..12) * i32::from(best[index % best.len()] != index / best.len())
        };
        let costs: Vec<_> = (0..q * code.length()).map(cost).collect();
        let planes: Vec<_> = costs.iter().map(|cost| 0.5f32.powi(cost / 4)).collect();
        let expected = plain_min_sum(&code, &costs, 4);
        let sums = checks(&code).into_iter().map(|check| {
            check
                .iter()
                .map(|&(digit, factor)| factor * usize::from(expected[digit]))
                .sum::<usize>()
        });
        let failing = sums.filter(|sum| sum % q != 0).count() as u32;
        for backend in Backend::available() {
            let mut decoder = ModularMinSum::new(code.clone());
            decoder.backend = backend;
            decoder.start(&planes);
            assert_eq!(decoder.iterate(4).iterations, 4);
            assert_eq!(
                (decoder.word(), decoder.syndrome_weight()),
                (&expected[..], failing),
                "{modulus} {backend:?}"
            );
        }
    }
}
