use std::sync::Arc;

use crate::modem::{Gains, Observation};
use crate::scheme::testing::{assert_exchange, collide, decode, flags, messages, observe};
use crate::scheme::{Purpose, Scheme};
use crate::testing::rng;
use crate::units::{PerUser, Station, User};

const A: Station = Station::User(User::A);

fn on_air(line: &str) -> Arc<dyn Scheme> {
    let settings = flags(&format!("--scheme ra {line}"));
    settings.build(Purpose::Air).unwrap().scheme()
}

fn labels(scheme: &dyn Scheme, message: &[u8]) -> Vec<u8> {
    let mut labels = Vec::new();
    scheme.encode(A, message, &mut labels);
    labels
}

fn start_of(mut observation: Observation, symbols: usize) -> Observation {
    observation.received.truncate(symbols);
    observation
}

#[test]
fn messages_cross_the_relay_with_every_pattern_and_decoder() {
    for line in [
        "--rate 0.9",
        "--rate 0.7 --puncture cls --decoder joint",
        "--rate 0.7 --puncture gs --decoder xor",
        "--rate 0.6 --puncture random --modulation bpsk --decoder joint",
        "--rate 1/5 --repeat 5 --decoder separate --adapters off --message-bits 1002",
    ] {
        println!("{line}");
        assert_exchange(&*on_air(line), 0.003, &mut rng(1));
    }
}

#[test]
fn a_frame_at_a_higher_rate_is_the_start_of_one_at_a_lower_rate() {
    for puncture in ["systematic", "gs", "random"] {
        let mother = on_air(&format!("--rate auto --puncture {puncture}"));
        let message = messages(&*mother, &mut rng(1)).a;
        for rate in ["1/3", "0.45", "0.6"] {
            let fixed = on_air(&format!("--rate {rate} --puncture {puncture}"));
            assert!(labels(&*mother, &message).starts_with(&labels(&*fixed, &message)));
            assert_eq!(fixed.shortest_frame(), None);
        }
    }
}

#[test]
fn a_start_that_is_too_short_fails_quickly_and_more_symbols_mend_it() {
    let (scheme, mut rng) = (on_air("--rate auto"), rng(2));
    let (shortest, messages) = (
        scheme.shortest_frame().unwrap(),
        messages(&*scheme, &mut rng),
    );
    assert_eq!([shortest, scheme.symbols(A)], [2276, 6144]);
    let xor = scheme.combine(messages.each_ref().map(|message| Some(&message[..])));
    for (observation, expected) in [
        (collide(&*scheme, &messages, 0.4, &mut rng), &xor),
        (
            observe(&*scheme, &[(A, &messages.a)], 0.6, &mut rng),
            &messages.a,
        ),
    ] {
        for symbols in [0, shortest] {
            let (_, verdict) = decode(&*scheme, &start_of(observation.clone(), symbols));
            assert!(!verdict.converged && verdict.iterations < 20, "{verdict:?}");
        }
        assert_eq!(&decode(&*scheme, &start_of(observation, 5001)).0, expected);
    }
}

/// Nodes of different releases must understand each other.
#[test]
fn the_frames_on_the_air_never_change() {
    let message: Vec<_> = (0..4096).map(|place| u8::from(place % 3 == 0)).collect();
    let digests = ["systematic", "cls", "gs", "random"].map(|puncture| {
        let scheme = on_air(&format!("--rate 1/2 --puncture {puncture}"));
        crc32fast::hash(&labels(&*scheme, &message))
    });
    assert_eq!(digests, [3593329944, 2910400170, 986553234, 1957750066]);
}

fn in_lab(line: &str) -> Arc<dyn Scheme> {
    let settings = flags(&format!("--scheme ra {line}"));
    settings.build(Purpose::Lab).unwrap().scheme()
}

#[test]
fn a_seed_picks_one_code_for_all_frames_and_all_rates() {
    let message = messages(&*in_lab(""), &mut rng(1)).a;
    let frame = |line: &str| labels(&*in_lab(&format!("--puncture random {line}")), &message);
    assert!(in_lab("--code-seed 5").simulation().drawn(3).is_none());
    assert!(frame("--code-seed 5").starts_with(&frame("--code-seed 5 --rate 0.6")));
    assert_eq!(frame("--code-seed 1"), frame("--interleaver seeded"));
    assert_ne!(frame("--code-seed 5"), frame("--code-seed 6"));
    assert_ne!(frame("--code-seed 5"), frame("--interleaver fixed"));
}

/// Equation 9 of the paper, for a symbol at which A is silent.
#[test]
fn the_arithmetic_sum_of_a_half_punctured_symbol_has_the_papers_likelihoods() {
    let (y, variance) = (0.3f32, 0.8);
    let observation = Observation {
        orthogonal: None,
        received: vec![y.into()],
        gains: Gains::Pair(PerUser { a: 0.0, b: 1.0 }.map(|gain| vec![gain.into()])),
        noise_variance: variance,
    };
    let mut found = Vec::new();
    in_lab("--arithmetic-sum on").demap(&observation, &mut found);
    let [zero, two] = [y - 1.0, y + 1.0].map(|distance| (-distance * distance / variance).exp());
    let expected = [zero, (zero + two) / 2.0, (zero + two) / 2.0, two];
    assert_eq!(found.len(), 4);
    for (likelihood, expected) in found.iter().zip(expected) {
        assert!(
            (likelihood / found[0] - expected / zero).abs() < 1e-3,
            "{found:?}"
        );
    }
}

/// Table 3 of You et al.: at an overall rate of 0.4, the users skip 512 of their 2 x 1536 symbols.
#[test]
fn the_users_divide_the_skipped_symbols_by_their_share() {
    for (share, expected) in [(0.875, [448, 64]), (0.625, [320, 192]), (0.5, [256, 256])] {
        let scheme = in_lab(&format!(
            "--rate 0.4 --interleaver fixed --puncture random --puncture-at both --puncture-share {share}"
        ));
        assert_eq!(
            User::BOTH.map(|user| scheme.simulation().skipped(user).len()),
            expected
        );
    }
}
