//! Frames across a simple channel, for the schemes' tests.

use clap::Parser;
use num_complex::Complex32;
use rand::Rng;

use super::{Scheme, SchemeSettings, Verdict};
use crate::modem::{Gains, Observation};
use crate::testing::{noise, random_bits};
use crate::units::{PerUser, Station, User};

#[derive(Parser)]
struct Line {
    #[command(flatten)]
    settings: SchemeSettings,
}

pub(super) fn flags(line: &str) -> SchemeSettings {
    Line::parse_from(["pnc"].into_iter().chain(line.split_whitespace())).settings
}

pub(super) fn messages(scheme: &dyn Scheme, rng: &mut impl Rng) -> PerUser<Vec<u8>> {
    PerUser::from_fn(|user| random_bits(rng, scheme.message_bits(Station::User(user))))
}

/// What arrives from one sender, or from A and B, each turned by a new phase on every symbol.
pub(super) fn observe(
    scheme: &dyn Scheme,
    senders: &[(Station, &[u8])],
    noise_variance: f32,
    rng: &mut impl Rng,
) -> Observation {
    let symbols = 0..scheme.symbols(senders[0].0);
    let mut received: Vec<_> = symbols.map(|_| noise(rng, noise_variance)).collect();
    let mut send = |(from, message): (Station, &[u8])| {
        let (mut labels, points) = (Vec::new(), scheme.constellation(from).points());
        scheme.encode(from, message, &mut labels);
        let add = |(received, label): (&mut Complex32, u8)| {
            let gain = Complex32::cis(rng.random_range(0.0..std::f32::consts::TAU));
            *received += gain * points[usize::from(label)];
            gain
        };
        received.iter_mut().zip(labels).map(add).collect()
    };
    let gains = match *senders {
        [only] => Gains::Single(only.0, send(only)),
        _ => Gains::Pair(PerUser::from_fn(|user| send(senders[user as usize]))),
    };
    Observation {
        orthogonal: None,
        received,
        gains,
        noise_variance,
    }
}

pub(super) fn collide(
    scheme: &dyn Scheme,
    messages: &PerUser<Vec<u8>>,
    noise_variance: f32,
    rng: &mut impl Rng,
) -> Observation {
    let senders = User::BOTH.map(|user| (Station::User(user), &messages[user][..]));
    observe(scheme, &senders, noise_variance, rng)
}

pub(super) fn decode(scheme: &dyn Scheme, observation: &Observation) -> (Vec<u8>, Verdict) {
    let (mut metrics, mut message) = (Vec::new(), Vec::new());
    scheme.demap(observation, &mut metrics);
    let verdict = scheme.decoder().decode(observation, &metrics, &mut message);
    (message, verdict)
}

/// Checks that two random messages cross the relay, by uplink and downlink.
pub(super) fn assert_exchange(scheme: &dyn Scheme, noise_variance: f32, rng: &mut impl Rng) {
    let messages = messages(scheme, rng);
    let (at_relay, verdict) = decode(scheme, &collide(scheme, &messages, noise_variance, rng));
    assert!(verdict.converged);
    let downlink = observe(scheme, &[(Station::Relay, &at_relay)], noise_variance, rng);
    let (at_users, _) = decode(scheme, &downlink);
    for user in User::BOTH {
        let recovered = scheme.recover(user, Some(&messages[user]), &at_users);
        assert_eq!(recovered, messages[user.other()], "at {user}");
    }
}
