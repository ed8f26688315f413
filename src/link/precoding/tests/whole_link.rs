//! Precoding through losses and restarts, on a channel that lets nothing else go wrong.

use proptest::prelude::*;
use rand::Rng;

use crate::link::mac::{Node, Relay};
use crate::link::tests::network::{Network, link_of};
use crate::link::tests::{assert_crossed, files};
use crate::radio::Capabilities;
use crate::testing::{rng, seeded};
use crate::units::{SampleTime, User};

const FLAGS: &str = "--scheme modular --modulation 64qam --rate 5/6 --precoding on";

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn users_stay_in_phase_although_bursts_are_lost_and_nodes_restart(
        restart in 0..3u8,
        steps in 200..400usize,
        seed: u64,
    ) {
        let (files, mut rng) = (files(80_000), rng(seed));
        let mut network = Network::new(FLAGS, &files);
        (0..steps).for_each(|_| network.step(&mut |_, _| rng.random_bool(0.85)));
        match restart {
            0 => network.restart_relay(7),
            1 => network.restart_user(&network.link.clone(), User::B, &files.b, 9),
            _ => {}
        }
        network.run(|_, _| rng.random_bool(0.85));
        assert_crossed(&network, &files);
        let relay = network.relay.node.status();
        prop_assert!(relay.collisions_decoded > 10 && relay.aligned_share() == relay.collision_share());
        prop_assert!(relay.alignment.error_degrees.unwrap().0 < 1.0, "{:?}", relay);
    }
}

#[test]
fn a_relay_without_timed_bursts_refuses_to_precode() {
    let mut relay = Relay::new(link_of(FLAGS), Capabilities::Untimed, 0);
    let error = relay.tick(SampleTime(0), &mut Vec::new()).unwrap_err();
    assert!(error.to_string().contains("timed bursts"), "{error}");
}
