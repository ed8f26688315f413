//! Whole nodes, fed headers that have a right CRC and any fields at all.

use num_complex::Complex32;
use proptest::prelude::*;

use super::network::{Network, in_memory, random_file};
use crate::link::mac::{Destination, Node};
use crate::modem::{Burst, HEADER_CONTENT, Modulator, STAGGER};
use crate::phy::CollisionDecoder;
use crate::units::{PerUser, SampleTime, Station, User};
use crate::wire::{Control, DownlinkControl};

/// A span with this added says that the burst is precoded.
const PRECODED: usize = 1 << 15;

#[derive(Clone, Debug)]
struct Forgery {
    burst: Burst<usize>,
    /// Leading bytes of the content that are those of a real header. Two are the fingerprint, and
    /// three more name a round that is under way.
    genuine: usize,
    /// Whether B answers it in a collision.
    paired: bool,
    /// Steps until the next.
    pause: usize,
}

fn forgery() -> impl Strategy<Value = Forgery> {
    let [a, b] = User::BOTH.map(Station::User);
    let senders = prop::sample::select(vec![a, b, Station::Relay, Station::Destination]);
    let extreme = prop_oneof![Just(0), Just(255), any::<u8>()];
    let content = prop::array::uniform::<_, HEADER_CONTENT>(extreme);
    let header = (
        senders,
        0..128u8,
        content,
        any::<bool>(),
        0..12_000usize,
        prop::option::of(prop_oneof![0..150usize, PRECODED..PRECODED + 150]),
    );
    let genuine = prop::sample::select(&[0, 2, 5, 5, 11][..]);
    (header, genuine, any::<bool>(), 1..60usize).prop_map(
        |((sender, coding, content, staggered, cells, spread_over), genuine, paired, pause)| {
            Forgery {
                burst: Burst {
                    coding,
                    content,
                    staggered,
                    spread_over,
                    ..Burst::new(sender, SampleTime(0), cells)
                },
                genuine,
                paired,
                pause,
            }
        },
    )
}

/// Puts the forgery on the air, with enough silence around it to be received.
fn inject(network: &mut Network, forgery: &Forgery) {
    let mut burst = forgery
        .burst
        .clone()
        .map(|cells| vec![Complex32::ONE; cells]);
    let real = network.relay.sent.last();
    let real = real.map_or(
        DownlinkControl::default().encode(&network.link.phy.wire),
        |real| real.content,
    );
    burst.content[..forgery.genuine].copy_from_slice(&real[..forgery.genuine]);
    burst.start = network.now + 500;
    let second = Burst {
        sender: Station::User(User::B),
        start: burst.start + STAGGER,
        staggered: false,
        ..burst.clone()
    };
    let bursts = [Some(burst), forgery.paired.then_some(second)];
    let modulate = |burst| Modulator::default().modulate(&burst).unwrap();
    let waves: Vec<_> = bursts.into_iter().flatten().map(modulate).collect();
    network.users.a.station.incoming.clone_from(&waves);
    network.users.b.station.incoming.clone_from(&waves);
    network.relay.incoming.clone_from(&waves);
    network.forged.extend(waves);
    (0..28).for_each(|_| network.step(&mut |_, _| false));
    (0..forgery.pause).for_each(|_| network.step(&mut |_, _| true));
}

proptest! {
    #![proptest_config(crate::testing::seeded(40))]

    #[test]
    fn no_header_makes_a_node_panic_hang_or_deliver_a_wrong_file(
        flags in prop::sample::select(&["", "--rate auto", "--scheme ra --rate auto", "--protocol routing", "--scheme marc", "--scheme marc --rate auto", "--scheme modular --precoding on"][..]),
        forgeries in prop::collection::vec(forgery(), 1..12),
    ) {
        let files = PerUser::from_fn(|user| random_file(user as u64, 12_000));
        let mut network = Network::new(flags, &files);
        (0..120).for_each(|_| network.step(&mut |_, _| true));
        forgeries.iter().for_each(|forgery| inject(&mut network, forgery));
        if let Ok(mut decoder) = CollisionDecoder::new(network.link.clone()) {
            let ends = PerUser::from_fn(|_| in_memory(&[], 9));
            let delivered = ends.each_ref().map(|(_, delivered)| delivered.clone());
            let mut destination = Destination::new(network.link.clone(), ends.map(|(end, _)| end));
            for demapped in network.overheard() {
                // It may give up on a relay with other settings, and is fed on all the same.
                let _ = destination.receive(decoder.decode(demapped), &mut Vec::new());
            }
            for user in User::BOTH {
                prop_assert!(delivered[user].lock().unwrap().iter().all(|file| *file == files[user]));
            }
            return Ok(());
        }
        network.run(|_, _| true);
        for user in User::BOTH {
            let delivered = network.users[user].delivered.lock().unwrap();
            prop_assert!(delivered.iter().all(|file| *file == files[user.other()]));
        }
    }
}
