use rand::Rng;

use super::scalar::Race;
use super::*;
use crate::code::{Field, RingCode};
use crate::simd::LANES;
use crate::testing::rng;

fn assert_proportional(found: impl Iterator<Item = f32>, expected: &[f64], place: &str) {
    let found: Vec<_> = found.map(f64::from).collect();
    let totals = [&found[..], expected].map(|weights| weights.iter().sum::<f64>());
    for (found, expected) in found.iter().zip(expected) {
        let (found, expected) = (found / totals[0], expected / totals[1]);
        assert!(
            (found - expected).abs() < 1e-5,
            "{place}: {found} for {expected}"
        );
    }
}

/// The weight of each message digit, or pair of them, at each step, by summing over all codewords.
fn brute_force(trellis: &Trellis, users: u32, digits: usize, likelihoods: &[f32]) -> Vec<Vec<f64>> {
    let (field, q) = (trellis.field(), trellis.field().size());
    let word = |number| {
        trellis
            .encode(field.digits(number, digits))
            .map(usize::from)
            .collect()
    };
    let a_words: Vec<Vec<_>> = (0..q.pow(digits as u32) as u64).map(word).collect();
    let b_words = &a_words[..if users == 2 { a_words.len() } else { 1 }];
    let b_digits = q.pow(users - 1);
    let mut weights = vec![vec![0.0; q * b_digits]; digits + trellis.tail()];
    for (a, b) in a_words
        .iter()
        .flat_map(|a| b_words.iter().map(move |b| (a, b)))
    {
        let steps = likelihoods.chunks(q.pow(2 * users)).zip(a.iter().zip(b));
        let weight: f64 = steps
            .map(|(likelihoods, (a, b))| f64::from(likelihoods[a * b_digits * b_digits + b]))
            .product();
        for (weights, (a, b)) in weights.iter_mut().zip(a.iter().zip(b)) {
            weights[a % q * b_digits + b % q] += weight;
        }
    }
    weights
}

#[test]
fn short_blocks_match_brute_force_on_every_back_end() {
    for (field, code, digits) in [
        (0, "(1)(1)(1)/(1,2)", 4),
        (0, "(0)(1)(2)/(1,0)", 4),
        (0, "(1)(2)(0)(1)/(1,0,1)", 4),
        (1, "(2)(1)(1)/(3,2)", 3),
        (2, "(3)(1)(5)/(2,6)", 3),
    ] {
        let (field, mut rng) = (Field::ALL[field], rng(1));
        let trellis = Arc::new(Trellis::new(&RingCode::parse(code, field).unwrap()));
        let steps = digits + trellis.tail();
        for users in [1, 2] {
            let pairs = field.size().pow(users);
            let mut likelihoods = Aligned::new(steps * pairs * pairs, 0.0);
            (likelihoods.as_flattened_mut()).fill_with(|| rng.random_range(-9.0..0.0f32).exp());
            for (backend, lane) in Backend::available().into_iter().zip([15, 0, 6]) {
                let mut decoder = TrellisDecoder::new(trellis.clone(), users);
                let mut posteriors = Aligned::new(steps * pairs, 0.0);
                decoder.backend = backend;
                decoder.decode(&likelihoods, &mut posteriors);
                let block: Vec<_> = likelihoods.iter().map(|vector| vector[lane]).collect();
                let expected = brute_force(&trellis, users, digits, &block);
                for (found, expected) in posteriors.chunks(pairs).zip(expected) {
                    let place = format!("{code}, {users} users, {backend:?}");
                    assert_proportional(found.iter().map(|vector| vector[lane]), &expected, &place);
                }
            }
        }
    }
}

#[test]
fn long_blocks_match_the_plain_loop_in_every_lane() {
    for field in &Field::ALL[..2] {
        let (mut race, pairs) = (Race::new(*field), field.size().pow(2));
        race.run_vector();
        race.run_scalar();
        for lane in 0..LANES {
            let expected: Vec<_> = race.plain_posteriors[lane]
                .iter()
                .map(|&w| w.into())
                .collect();
            for (found, expected) in race.posteriors.chunks(pairs).zip(expected.chunks(pairs)) {
                let found = found.iter().map(|vector| vector[lane]);
                assert_proportional(found, expected, &format!("{field:?}, lane {lane}"));
            }
        }
    }
}
