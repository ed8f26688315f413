//! The destination's decoder.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::ports::{Inlet, Outlet};
use crate::link::Link;
use crate::phy::{Collected, CollisionDecoder, Demapped};

/// Keeps each collision until the relay's checks on it have come or are overdue, and then decodes
/// both users on the joint Tanner graph of their codes and the relay's checks. With `--rate auto`,
/// it decodes what it can by itself, and the rest with what the relay sends on request.
#[derive(Block)]
pub struct DestinationDecoder {
    decoder: CollisionDecoder,
    #[input]
    input: Inlet<Demapped>,
    #[output]
    output: Outlet<Collected>,
}

impl DestinationDecoder {
    /// Fails unless the link's scheme is `marc`.
    pub fn new(link: Arc<Link>) -> Result<Self> {
        CollisionDecoder::new(link).map(|decoder| Self {
            decoder,
            input: Inlet::default(),
            output: Outlet::default(),
        })
    }
}

impl Kernel for DestinationDecoder {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let decode = |capture| Ok(Some(self.decoder.decode(capture)));
        self.output.convert(&mut self.input, io, decode)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::testing::{feed, ticked, unticked};
    use crate::link::Node;
    use crate::link::tests::network::{Network, link_of, random_file};
    use crate::units::{PerUser, Station};

    #[test]
    fn both_packets_of_every_forwarded_collision_pass_their_check() {
        let files = PerUser::from_fn(|user| random_file(user as u64, 20_000));
        let mut network = Network::new("--scheme marc", &files);
        while network.relay.node.status().users.a.packets_forwarded < 8 {
            network.step(&mut |_, _| true);
        }
        let forwarded = network
            .relay
            .node
            .status()
            .users
            .each_ref()
            .map(|user| user.packets_forwarded);
        // Long enough for that downlink to be over.
        (0..50).for_each(|_| network.step(&mut |_, _| true));

        let decoder = DestinationDecoder::new(network.link.clone()).unwrap();
        let collected = unticked(feed!(decoder, ticked(network.overheard())));
        let settled = collected
            .iter()
            .flat_map(Collected::notes)
            .filter(|note| note.sender == Station::Relay);
        let packets: Vec<_> = settled.flat_map(|note| note.packets).collect();
        assert!(
            packets.len() as u64 >= forwarded.a + forwarded.b,
            "{packets:?}"
        );
        assert!(packets.iter().all(Option::is_some), "{packets:?}");
    }

    #[test]
    fn a_link_without_a_destination_is_refused() {
        assert!(DestinationDecoder::new(link_of("")).is_err());
    }
}
