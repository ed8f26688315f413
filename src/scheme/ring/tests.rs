use std::sync::Arc;

use num_complex::Complex32;

use super::*;
use crate::code::{Field, RingCode};
use crate::modem::Gains;
use crate::scheme::testing::{assert_exchange, collide, decode, flags, messages, observe};
use crate::scheme::{Purpose, RelayStrategy};
use crate::testing::rng;

const A: Station = Station::User(User::A);

fn built(line: &str, purpose: Purpose) -> Arc<dyn Scheme> {
    let settings = flags(&format!("--scheme ring {line}"));
    settings.build(purpose).unwrap().scheme()
}

fn ring(field: Field, message_bits: usize, purpose: Purpose) -> Ring {
    let parameters = RingParameters {
        field,
        message_bits,
        coefficients: Coefficients::Best,
        decoder: RelayStrategy::Joint,
        adapters: false,
        purpose,
    };
    Ring::new(parameters, Some(&RingCode::usual(field)))
}

/// Six bits put every value of a digit in the lowest place.
#[test]
fn each_user_recovers_every_message_for_every_pair_of_coefficients() {
    let bits = |number: u8| Vec::from_iter((0..6).map(|place| number >> place & 1));
    for field in Field::ALL {
        let (on_air, in_lab) = (ring(field, 6, Purpose::Air), ring(field, 6, Purpose::Lab));
        let q = field.size() as u8;
        let coefficients = (1..q).flat_map(|alpha| (1..q).map(move |beta| (alpha, beta)));
        let numbers = (0..64).flat_map(|a| (0..64).map(move |b| PerUser { a, b }));
        for ((alpha, beta), numbers) in
            coefficients.flat_map(|c| numbers.clone().map(move |n| (c, n)))
        {
            let digit = |number: u8, place| (u32::from(number) / u32::from(q).pow(place)) as u8 % q;
            let digits = (0..on_air.digits as u32).map(|place| {
                (alpha * digit(numbers.a, place) + beta * digit(numbers.b, place)) % q
            });
            let mut forms = vec![(
                &on_air,
                [alpha, beta].into_iter().chain(digits.clone()).collect(),
            )];
            if alpha == 1 {
                forms.push((
                    &in_lab,
                    Vec::from_iter(digits.flat_map(|digit| [digit, beta])),
                ));
            }
            for ((scheme, content), user) in forms
                .iter()
                .flat_map(|form| User::BOTH.map(|user| (form, user)))
            {
                let own = bits(numbers[user]);
                let found = scheme.recover(user, Some(&own), &scheme.radix.spell(content));
                assert_eq!(
                    found,
                    bits(numbers[user.other()]),
                    "Z{q}, ({alpha},{beta}), {user}"
                );
            }
        }
    }
}

#[test]
fn messages_cross_the_relay_with_every_rule_and_decoder() {
    for line in [
        "--q 3 --coefficients fixed --adapters off",
        "--q 5 --coefficients paper",
        "--q 7 --coefficients best",
        "--q 3 --coefficients complete --code (1)(2)(0)(1)/(1,0,1)",
        "--q 5 --decoder xor",
        "--q 3 --decoder separate",
        "--q 3 --code none --coefficients paper",
        "--q 5 --code none --decoder xor",
    ] {
        for purpose in [Purpose::Air, Purpose::Lab] {
            println!("{line}, {purpose:?}");
            let scheme = built(&format!("{line} --message-bits 101"), purpose);
            assert_exchange(&*scheme, 1e-7, &mut rng(1));
        }
    }
}

/// Over Z3, 101 bits take an even number of digits and 102 an odd one.
#[test]
fn messages_cross_a_relay_that_combines_by_matrices() {
    for flags in ["3 --message-bits 101", "3 --message-bits 102", "5", "7"] {
        let line = format!("--code none --coefficients matrix --q {flags}");
        let (scheme, mut rng) = (built(&line, Purpose::Lab), rng(1));
        assert_exchange(&*scheme, 1e-7, &mut rng);
        let messages = messages(&*scheme, &mut rng);
        let sum = scheme.combine(messages.each_ref().map(|message| Some(&message[..])));
        assert_eq!(scheme.recover(User::A, Some(&messages.a), &sum), messages.b);
    }
}

#[test]
fn a_lone_users_message_is_decoded_and_forwarded() {
    let (scheme, mut rng) = (built("--q 5", Purpose::Air), rng(1));
    let message = messages(&*scheme, &mut rng).a;
    let (at_relay, verdict) = decode(
        &*scheme,
        &observe(&*scheme, &[(A, &message)], 0.01, &mut rng),
    );
    assert!(verdict.converged);
    let forwarded = scheme.combine(PerUser {
        a: Some(&at_relay),
        b: None,
    });
    assert_eq!(scheme.recover(User::B, None, &forwarded), message);
}

/// With hB = -hA the relay sees only a - b, which over Z3 is a + 2b.
#[test]
fn the_best_rule_finds_the_one_combination_that_the_channel_shows() {
    let scheme = built("", Purpose::Air);
    let messages = messages(&*scheme, &mut rng(1));
    let [a, b] = User::BOTH.map(|user| {
        let mut labels = Vec::new();
        scheme.encode(Station::User(user), &messages[user], &mut labels);
        labels
            .into_iter()
            .map(|label| scheme.constellation(A).points()[usize::from(label)])
    });
    let observation = Observation {
        orthogonal: None,
        received: a.zip(b).map(|(a, b)| a - b).collect(),
        gains: Gains::Pair(
            PerUser { a: 1.0, b: -1.0 }.map(|gain| vec![gain.into(); scheme.symbols(A)]),
        ),
        noise_variance: 0.01,
    };
    let (combination, verdict) = decode(&*scheme, &observation);
    assert!(verdict.converged);
    assert_eq!(
        scheme.recover(User::A, Some(&messages.a), &combination),
        messages.b
    );
    for rule in ["fixed", "complete"] {
        let other = built(&format!("--coefficients {rule}"), Purpose::Air);
        assert!(!decode(&*other, &observation).1.converged, "{rule}");
    }
}

#[test]
fn a_collision_passes_the_check_exactly_when_it_is_right() {
    let (scheme, mut rng, mut passed) = (built("", Purpose::Air), rng(1), 0);
    for _ in 0..60 {
        let messages = messages(&*scheme, &mut rng);
        let (combination, verdict) =
            decode(&*scheme, &collide(&*scheme, &messages, 0.11, &mut rng));
        let is_right = scheme.recover(User::B, Some(&messages.b), &combination) == messages.a;
        assert!(is_right || !verdict.converged);
        passed += u32::from(verdict.converged);
    }
    assert!((5..55).contains(&passed), "{passed}");
}

#[test]
fn silence_and_nonsense_fail_the_check() {
    let scheme = built("", Purpose::Air);
    let zero_word = 2.0 * scheme.constellation(A).points()[0];
    for (value, symbols) in [
        (zero_word, 2000),
        (f32::NAN.into(), 2000),
        (Complex32::ONE, 0),
    ] {
        let observation = Observation {
            orthogonal: None,
            received: vec![value; symbols],
            gains: Gains::Pair(PerUser::both(vec![Complex32::ONE; symbols])),
            noise_variance: 0.0,
        };
        assert!(!decode(&*scheme, &observation).1.converged, "{value}");
    }
}

/// Nodes of different releases must understand each other.
#[test]
fn the_frames_on_the_air_never_change() {
    let digests = [3, 5, 7].map(|q| {
        let mut labels = Vec::new();
        built(&format!("--q {q}"), Purpose::Air).encode(A, &[0; 2048], &mut labels);
        crc32fast::hash(&labels)
    });
    assert_eq!(digests, [1915385804, 495181672, 3981366617]);
}
