use std::sync::Arc;

use crate::modem::Observation;
use crate::scheme::testing::{assert_exchange, collide, decode, flags, messages, observe};
use crate::scheme::{Purpose, Scheme};
use crate::testing::rng;
use crate::units::{Station, User};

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
