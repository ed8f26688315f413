use num_complex::{Complex32, Complex64};
use rand::Rng;

use crate::code::Modulus;
use crate::modem::demap::lattice;
use crate::modem::{Gains, Observation};
use crate::scheme::testing::{decode, flags, messages, observe};
use crate::scheme::{Purpose, Scheme};
use crate::simd::Backend;
use crate::testing::{noise, rng};
use crate::units::{PerUser, Station, User};

fn built(line: &str, purpose: Purpose) -> std::sync::Arc<dyn Scheme> {
    flags(&format!("--scheme modular {line}"))
        .build(purpose)
        .unwrap()
        .scheme()
}

/// Two words whose gains differ by `skew`, and share a phase that is new on each cell.
fn collide(
    scheme: &dyn Scheme,
    labels: PerUser<Vec<u8>>,
    skew: Complex32,
    variance: f32,
    rng: &mut impl Rng,
) -> Observation {
    let points = scheme.constellation(Station::Relay).points();
    let a: Vec<_> = labels
        .a
        .iter()
        .map(|_| Complex32::cis(rng.random_range(0.0..7.0)))
        .collect();
    let gains = PerUser {
        b: a.iter().map(|gain| gain * skew).collect(),
        a,
    };
    let cell = |at: usize| {
        let [a, b] = User::BOTH.map(|user| gains[user][at] * points[usize::from(labels[user][at])]);
        a + b + noise(rng, variance)
    };
    Observation::new(
        (0..labels.a.len()).map(cell).collect(),
        Gains::Pair(gains),
        variance,
    )
}

fn labels_of(scheme: &dyn Scheme, messages: &PerUser<Vec<u8>>) -> PerUser<Vec<u8>> {
    PerUser::from_fn(|user| {
        let mut labels = Vec::new();
        scheme.encode(Station::User(user), &messages[user], &mut labels);
        labels
    })
}

#[test]
fn the_likelihoods_are_those_of_a_sum_over_all_pairs_at_any_gains() {
    for (modulus, modulation) in Modulus::ALL.into_iter().zip(["qpsk", "16qam", "64qam"]) {
        let (scheme, q, mut rng) = (
            built(&format!("--modulation {modulation}"), Purpose::Lab),
            modulus.size(),
            rng(1),
        );
        let points = scheme.constellation(Station::Relay).points();
        // Two degrees are taken as noise, which is nearly right.
        for (skew, tolerance) in [
            (Complex32::ONE, 1e-3),
            (Complex32::cis(0.03), 0.03),
            (Complex32::from_polar(0.6, 1.0), 1e-3),
        ] {
            let labels =
                PerUser::from_fn(|_| (0..40).map(|_| rng.random_range(0..q * q) as u8).collect());
            let observation = collide(&*scheme, labels, skew, 1.0 / (q * q) as f32, &mut rng);
            let Gains::Pair(gains) = &observation.gains else {
                unreachable!()
            };
            for (backend, cell) in Backend::available()
                .into_iter()
                .flat_map(|backend| (0..40).map(move |cell| (backend, cell)))
            {
                let (mut expected, mut found) = ([[0.0; 8]; 2], Vec::new());
                for (a, b) in (0..q.pow(4)).map(|pair| (pair / (q * q), pair % (q * q))) {
                    let error = observation.received[cell]
                        - gains.a[cell] * points[a]
                        - gains.b[cell] * points[b];
                    let error = Complex64::new(error.re.into(), error.im.into());
                    let weight = (-error.norm_sqr() / f64::from(observation.noise_variance)).exp();
                    expected[0][(a + b) % q] += weight;
                    expected[1][(a / q + b / q) % q] += weight;
                }
                lattice::likelihoods(
                    backend,
                    modulus,
                    &observation,
                    40,
                    lattice::MismatchHandling::Exact,
                    &mut found,
                );
                for (axis, expected) in expected.iter().enumerate() {
                    let found: Vec<_> = found[40 * axis + cell..]
                        .iter()
                        .step_by(80)
                        .map(|&x| f64::from(x))
                        .collect();
                    let totals = [found.iter().sum::<f64>(), expected.iter().sum()];
                    assert!(
                        found
                            .iter()
                            .zip(expected)
                            .all(
                                |(found, expected)| (found / totals[0] - expected / totals[1])
                                    .abs()
                                    < tolerance
                            ),
                        "{backend:?}, {modulus}, {skew}: {found:?}, not {expected:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn random_identical_and_all_zero_messages_cross_the_relay() {
    let mut rng = rng(2);
    for (line, variance) in [
        ("--modulation qpsk", 0.3),
        ("--modulation 16qam --rate 3/4", 0.05),
        ("--modulation 64qam --rate 5/6", 0.012),
    ] {
        let scheme = &*built(line, Purpose::Air);
        let random = messages(scheme, &mut rng);
        for sent in [
            PerUser::both(random.a.clone()),
            PerUser::both(vec![0; random.a.len()]),
            random,
        ] {
            let labels = labels_of(scheme, &sent);
            let points = scheme.constellation(Station::Relay).points();
            let energy: f32 = labels
                .a
                .iter()
                .map(|&label| points[usize::from(label)].norm_sqr())
                .sum();
            assert!((energy / 2304.0 - 1.0).abs() < 0.05, "{line}: {energy}");
            let (sum, verdict) = decode(
                scheme,
                &collide(scheme, labels, Complex32::ONE, variance, &mut rng),
            );
            assert!(
                verdict.converged
                    && sum == scheme.combine(sent.each_ref().map(|bits| Some(&bits[..]))),
                "{line}"
            );
            let (decoded, verdict) = decode(
                scheme,
                &observe(scheme, &[(Station::Relay, &sum)], variance, &mut rng),
            );
            assert!(verdict.converged, "{line}");
            for user in User::BOTH {
                assert!(
                    scheme.recover(user, Some(&sent[user]), &decoded) == sent[user.other()],
                    "{line}"
                );
            }
        }
    }
}

#[test]
fn a_lone_users_message_is_decoded_and_forwarded() {
    let (scheme, mut rng) = (&*built("--modulation 16qam", Purpose::Air), rng(3));
    let sent = messages(scheme, &mut rng).b;
    let (decoded, verdict) = decode(
        scheme,
        &observe(scheme, &[(Station::User(User::B), &sent)], 0.1, &mut rng),
    );
    assert!(verdict.converged && decoded == sent);
    let forwarded = scheme.combine(PerUser {
        a: None,
        b: Some(&decoded),
    });
    assert!(scheme.recover(User::A, None, &forwarded) == sent);
}

#[test]
fn a_codeword_that_is_not_the_sum_fails_the_check() {
    let mut rng = rng(4);
    for modulation in ["qpsk", "16qam", "64qam"] {
        let [air, lab] = [Purpose::Air, Purpose::Lab]
            .map(|purpose| built(&format!("--modulation {modulation}"), purpose));
        let (own, unchecked) = (
            labels_of(&*air, &messages(&*air, &mut rng)),
            labels_of(&*lab, &messages(&*lab, &mut rng)),
        );
        let zeros = vec![0; 2304];
        for (a, b) in [
            (&zeros, &zeros),
            (&own.a, &zeros),
            (&own.a, &own.a),
            (&own.a, &unchecked.b),
        ] {
            let observation = collide(
                &*air,
                PerUser {
                    a: a.clone(),
                    b: b.clone(),
                },
                Complex32::ONE,
                1e-3,
                &mut rng,
            );
            assert!(
                decode(&*lab, &observation).1.converged && !decode(&*air, &observation).1.converged,
                "{modulation}"
            );
        }
    }
}

#[test]
fn a_sum_of_users_who_stand_apart_decodes_by_the_measured_gains() {
    let (scheme, mut rng) = (
        &*built("--modulation 16qam --rate 3/4", Purpose::Air),
        rng(5),
    );
    let labels = labels_of(scheme, &messages(scheme, &mut rng));
    let mut observation = collide(
        scheme,
        labels,
        Complex32::from_polar(0.8, 0.6),
        0.002,
        &mut rng,
    );
    assert!(decode(scheme, &observation).1.converged);
    let Gains::Pair(gains) = &mut observation.gains else {
        unreachable!()
    };
    gains.b = gains.a.clone();
    assert!(!decode(scheme, &observation).1.converged);
}

#[test]
fn decoding_straight_from_a_collision_gives_its_sum() {
    for (modulation, variance) in [("qpsk", 0.3), ("16qam", 0.1), ("64qam", 0.04)] {
        let (scheme, mut rng) = (
            built(
                &format!("--modulation {modulation} --rate 7/12"),
                Purpose::Air,
            ),
            rng(5),
        );
        let (sent, mut message) = (messages(&*scheme, &mut rng), Vec::new());
        let collision = collide(
            &*scheme,
            labels_of(&*scheme, &sent),
            Complex32::cis(0.05),
            variance,
            &mut rng,
        );
        let verdict = scheme
            .decoder()
            .decode_observation(&collision, &mut message);
        assert!(verdict.unwrap().converged, "{modulation}");
        assert_eq!(
            message,
            scheme.combine(sent.each_ref().map(|sent| Some(&sent[..])))
        );
    }
}
