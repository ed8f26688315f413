use rand::Rng;

use super::*;
use crate::code::Prng;
use crate::testing::rng;

const NO_EARLY_TERMINATION: Effort = Effort {
    iterations: 60,
    gives_up: false,
};

fn chain(code: &RepeatAccumulate) -> Vec<u32> {
    (0..code.length() as u32).collect()
}

/// Each state's probability at a message bit, by summing over every message.
fn brute_force(code: &RepeatAccumulate, states: usize, likelihoods: &[f32]) -> Vec<Vec<f64>> {
    let (bits, columns) = (code.message_bits(), code.length() + code.message_bits());
    let mut weights = vec![vec![0.0; states]; bits];
    for number in 0..states.pow(bits as u32) {
        let digit = |place| (number / states.pow(place as u32) % states) as u8;
        let message: Vec<_> = (0..bits).map(digit).collect();
        let word = code.encode(&message).into_iter().enumerate();
        let weight: f64 = word
            .map(|(column, state)| f64::from(likelihoods[usize::from(state) * columns + column]))
            .product();
        for (weights, &state) in weights.iter_mut().zip(&message) {
            weights[usize::from(state)] += weight;
        }
    }
    weights
}

/// With one copy of each bit the graph has no cycles, and belief propagation is exact.
#[test]
fn decisions_on_a_tree_match_brute_force_on_every_back_end() {
    for (bits, message_bits, wanted) in [(2, 6, &[0b11][..]), (4, 3, &[0b0101, 0b1010])] {
        for (seed, backend) in (0..20).zip(Backend::available().into_iter().cycle()) {
            let code = RepeatAccumulate::random(message_bits, 1, &mut Prng::new(seed));
            let (mut rng, columns) = (rng(seed), 2 * message_bits);
            let likelihoods: Vec<f32> = (0..columns << bits)
                .map(|_| rng.random::<f32>().powi(4))
                .collect();
            let mut decoder = Accumulator::new(&code, bits, wanted);
            decoder.backend = backend;
            decoder.load(&Vec::from_iter(0..columns as u32), &likelihoods);
            for _ in 0..LANES {
                backend.run(Iteration(&mut decoder));
            }
            let mut found = vec![0; wanted.len() * message_bits];
            decoder.add_messages(&mut found);

            let weights = brute_force(&code, 1 << bits, &likelihoods);
            let decide = |mask: u8, weights: &[f64]| {
                let sign = |state: u8| 1.0 - f64::from((state & mask).count_ones() % 2 * 2);
                let leaning: f64 = (0..).zip(weights).map(|(state, w)| sign(state) * w).sum();
                u8::from(leaning < 0.0)
            };
            let expected: Vec<_> = (wanted.iter())
                .flat_map(|&mask| weights.iter().map(move |weights| decide(mask, weights)))
                .collect();
            assert_eq!(found, expected, "{backend:?}, seed {seed}");
        }
    }
}

#[test]
fn a_word_with_wrong_signs_is_corrected_on_every_back_end() {
    let code = RepeatAccumulate::spread(301, 3, &mut Prng::new(1));
    let message = crate::testing::random_bits(&mut rng(1), 301);
    let llrs: Vec<_> = (code.encode(&message).iter().take(903).enumerate())
        .map(|(place, &bit)| {
            if (bit == 1) == (place % 17 == 5) {
                2.5
            } else {
                -2.5
            }
        })
        .collect();
    for backend in Backend::available() {
        let mut decoder = Accumulator::new(&code, 1, &[1]);
        decoder.backend = backend;
        assert!(
            decoder
                .decode(&chain(&code), &llrs, NO_EARLY_TERMINATION)
                .converged
        );
        let mut found = vec![0; 301];
        decoder.add_messages(&mut found);
        assert_eq!(found, message, "{backend:?}");
    }
}

#[test]
fn nothing_received_is_not_taken_for_the_zero_word_and_is_given_up_quickly() {
    let code = RepeatAccumulate::spread(100, 3, &mut Prng::new(1));
    let effort = Effort {
        gives_up: true,
        ..NO_EARLY_TERMINATION
    };
    let verdict = Accumulator::new(&code, 2, &[0b11]).decode(&chain(&code), &[1.0; 1200], effort);
    assert!(!verdict.converged && verdict.iterations <= 4, "{verdict:?}");
}
