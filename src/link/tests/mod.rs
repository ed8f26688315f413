//! The three state machines together, through losses and restarts.

mod forged;
mod ip;
pub(crate) mod network;
mod stalls;

use proptest::prelude::*;
use rand::Rng;

use self::network::{Network, link_of, random_file};
use super::mac::Node;
use crate::testing::{rng, seeded};
use crate::units::{PerUser, Station, User};
use crate::wire::{Control, UplinkControl};

pub(super) fn files(length: usize) -> PerUser<Vec<u8>> {
    PerUser::from_fn(|user| random_file(user as u64, length))
}

/// Each user has ended well, and has delivered the other's file and no other.
pub(super) fn assert_crossed(network: &Network, files: &PerUser<Vec<u8>>) {
    for user in User::BOTH {
        let station = &network.users[user];
        assert!(
            matches!(station.station.ended, Some(Ok(()))),
            "{user}: {:?}",
            station.station.ended
        );
        assert!(
            *station.delivered.lock().unwrap() == [files[user.other()].clone()],
            "{user} has a wrong file"
        );
    }
}

fn halfway(files: &PerUser<Vec<u8>>) -> Network {
    let mut network = Network::new("", files);
    while network.users.a.station.node.status().bytes_received < files.b.len() as u64 / 2 {
        network.step(&mut |_, _| true);
    }
    network
}

fn cause(ended: &Option<anyhow::Result<()>>) -> String {
    ended.as_ref().unwrap().as_ref().unwrap_err().to_string()
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn files_cross_whichever_of_the_four_links_loses_bursts(
        protocol in prop::sample::select(&["pnc", "xor-relay", "routing"][..]),
        lossy: [[bool; 2]; 2],
        lengths in [0..15_000usize, 0..15_000usize],
        seed: u64,
    ) {
        let files = PerUser::from_fn(|user| random_file(user as u64, lengths[user as usize]));
        let (mut network, mut rng) = (Network::new(&format!("--protocol {protocol}"), &files), rng(seed));
        network.run(|from, user| !lossy[usize::from(from == Station::Relay)][user as usize] || rng.random_bool(0.7));
        assert_crossed(&network, &files);
    }
}

#[test]
fn without_loss_each_user_counts_just_the_packets_that_the_relay_does() {
    let (network, _) = Network::finished("", PerUser { a: 5000, b: 300 });
    let relay = network.relay.node.status();
    for user in User::BOTH {
        assert_eq!(
            network.users[user].station.node.status().downlink_packets,
            relay.users[user.other()].packets_forwarded
        );
    }
}

#[test]
fn a_relay_that_restarts_costs_only_what_was_unconfirmed() {
    let files = files(40_000);
    let mut network = halfway(&files);
    network.restart_relay(1);
    network.run(|_, _| true);
    assert_crossed(&network, &files);
    let status = network.users.b.station.node.status();
    assert_eq!((status.relay_restarts, status.peer_restarts), (1, 0));
    // A packet takes three rounds to cross, and its acknowledgement as many.
    assert!((1..=7 * 12).contains(&status.retransmissions), "{status:?}");
}

#[test]
fn a_relay_that_draws_its_old_epoch_again_does_no_harm() {
    let files = files(40_000);
    // Early on, the new relay's first rounds have the very names of those that are under way.
    for rounds in [1, 2, 5, 8, 12] {
        let mut network = Network::new("", &files);
        while network.users.b.station.node.status().downlinks < rounds {
            network.step(&mut |_, _| true);
        }
        network.restart_relay(0);
        network.run(|_, _| true);
        assert_crossed(&network, &files);
        assert_eq!(network.users.b.station.node.status().relay_restarts, 1);
    }
}

#[test]
fn a_lossy_link_runs_on_when_its_round_numbers_wrap() {
    let files = files(60_000);
    for flags in ["", "--scheme ra --rate auto"] {
        let (mut network, mut rng) = (Network::after_idle_rounds(flags, &files, 4082), rng(1));
        network.run(|_, _| rng.random_bool(0.9));
        assert_crossed(&network, &files);
        assert!(network.relay.node.status().rounds > 4096 + 10);
        assert_eq!(network.users.a.station.node.status().relay_restarts, 0);
    }
}

#[test]
fn a_user_that_restarts_with_another_file_is_never_mixed_with_its_old_self() {
    let mut files = files(40_000);
    let mut network = halfway(&files);
    files.b = random_file(7, 40_000);
    network.restart_user(&network.link.clone(), User::B, &files.b, 7);
    network.run(|_, _| true);
    assert_crossed(&network, &files);
    assert_eq!(network.users.a.station.node.status().peer_restarts, 1);
}

#[test]
fn a_user_that_misses_the_farewell_still_ends_well() {
    let files = files(2000);
    let mut network = Network::new("", &files);
    while network.users.a.station.ended.is_none() {
        let last = network.users.b.station.sent.last();
        let finished = last.is_some_and(|burst| {
            UplinkControl::decode(3, &burst.content, &network.link.phy.wire)
                .readable()
                .unwrap()
                .finished
        });
        network.step(&mut |_, user| user == User::A || !finished);
    }
    assert!(network.users.b.station.ended.is_none());
    network.run(|_, _| false);
    assert_crossed(&network, &files);
}

#[test]
fn each_node_names_the_link_that_is_missing() {
    let mut network = Network::new("", &files(100));
    network.run(|from, _| from != Station::User(User::B));
    assert!(cause(&network.relay.ended).contains("user B was never heard"));
    assert!(cause(&network.users.a.station.ended).contains("the relay does not hear user B"));
    assert!(cause(&network.users.b.station.ended).contains("the relay does not hear it"));
}

#[test]
fn both_sides_say_so_when_their_settings_differ() {
    let mut network = Network::new("", &files(100));
    network.restart_user(&link_of("--rate 3/4"), User::B, b"hello", 1);
    network.run(|_, _| true);
    assert!(cause(&network.relay.ended).contains("settings of user B differ"));
    assert!(cause(&network.users.b.station.ended).contains("settings of the relay differ"));
}
