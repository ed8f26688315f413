//! A relay that cannot keep up.

use crate::link::mac::node::Node;
use crate::link::tests::network::{Network, random_file};
use crate::units::{PerUser, SampleTime, User};

#[test]
fn a_late_relay_sheds_bursts_asks_for_shorter_ones_and_still_delivers() {
    let files = PerUser::from_fn(|user| random_file(user as u64, 60_000));
    let mut network = Network::new("", &files);
    let decoded = |network: &Network| network.relay.node.status().collisions_decoded;
    while decoded(&network) < 40 {
        network.step(&mut |_, _| true);
    }
    let before = decoded(&network);
    network.deadline.set(SampleTime(0));
    network.deadline.reach(SampleTime(1));
    while network.relay.node.status().late_uplinks < 6 {
        network.step(&mut |_, _| true);
    }
    assert_eq!(decoded(&network), before);
    network.deadline.set(SampleTime(1));
    network.run(|_, _| true);

    let received = network
        .relay
        .moments
        .iter()
        .flat_map(|moment| &moment.received);
    let slots: Vec<_> = received
        .filter_map(|(_, uplink)| Some(uplink.notes().first()?.packets.len()))
        .collect();
    let full = *slots.iter().max().unwrap();
    let shortened = slots
        .iter()
        .filter(|&&slots| slots > 0 && slots <= full / 2);
    assert!(shortened.count() > 5, "{slots:?}");
    for user in User::BOTH {
        assert!(network.users[user].station.ended.as_ref().unwrap().is_ok());
        assert!(network.users[user].delivered.lock().unwrap()[0] == files[user.other()]);
    }
}
