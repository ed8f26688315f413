//! How soon the goodput comes back after a node has stalled for a second.

use super::files;
use super::network::Network;
use crate::link::mac::Node;
use crate::units::{SampleTime, Station, User};

/// In samples, at the tests' 1 MS/s.
const SECOND: i64 = 1_000_000;

#[derive(Clone, Copy, Debug)]
enum Stall {
    /// The relay sends nothing.
    Relay,
    /// The relay's decoder misses every deadline.
    Decoder,
    /// User A neither receives nor sends.
    User,
}

/// Runs for so many samples. Returns the rate at which B receives, in bytes a sample, between the
/// first and the last of an odd number of downlinks. Those come in pairs.
fn run(network: &mut Network, samples: i64, stall: Option<Stall>) -> f64 {
    let (end, mut arrivals) = (network.now + samples, Vec::<(i64, u64)>::new());
    let deadline = matches!(stall, Some(Stall::Decoder));
    network.deadline.reach(SampleTime(1));
    network.deadline.set(SampleTime(i64::from(!deadline)));
    while network.now < end {
        network.step(&mut |from, user| match stall {
            Some(Stall::Relay) => from != Station::Relay,
            Some(Stall::User) => user != User::A,
            Some(Stall::Decoder) | None => true,
        });
        network.forget();
        let bytes = network.users.b.station.node.status().bytes_received;
        if arrivals.last().is_none_or(|&(_, before)| bytes > before) {
            arrivals.push((network.now.0, bytes));
        }
    }
    // The first entry is only the start of the run.
    match arrivals.get(1..(arrivals.len() & !1)) {
        Some([first, .., last]) => (last.1 - first.1) as f64 / (last.0 - first.0) as f64,
        _ => 0.0,
    }
}

#[test]
fn goodput_is_back_within_five_seconds_of_a_stall() {
    let mut network = Network::new("--rate auto", &files(5_000_000));
    run(&mut network, SECOND, None);
    let usual = run(&mut network, SECOND, None);
    assert!(usual > 0.18, "{usual}");
    for stall in [Stall::Relay, Stall::Decoder, Stall::User] {
        run(&mut network, SECOND, Some(stall));
        run(&mut network, 4 * SECOND, None);
        let after = run(&mut network, SECOND, None);
        assert!(
            after > 0.95 * usual,
            "{after} against {usual} after {stall:?}"
        );
    }
}
