//! The relay's decoder.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::control::Control;
use crate::blocks::ports::{Inlet, Outlet};
use crate::link::Link;
use crate::phy::{Demapped, Uplink, UplinkDecoder};

/// Decodes the combination of two colliding packets, or one user's packet, and keeps those that
/// pass their CRC.
#[derive(Block)]
pub struct RelayDecoder {
    decoder: UplinkDecoder,
    #[input]
    input: Inlet<Demapped>,
    #[output]
    output: Outlet<Uplink>,
}

impl RelayDecoder {
    /// Decodes the packets of this link.
    pub fn new(link: Arc<Link>) -> Self {
        Self::keeping_time(link, &Control::default())
    }

    /// The same, but it drops what is left of a burst once the relay of this `control` has missed a downlink.
    pub fn keeping_time(link: Arc<Link>, control: &Control) -> Self {
        Self {
            decoder: UplinkDecoder::new(link, control.deadline.clone()),
            input: Inlet::default(),
            output: Outlet::default(),
        }
    }
}

impl Kernel for RelayDecoder {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.convert(&mut self.input, io, |demapped| {
            Ok(Some(self.decoder.decode(demapped)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::testing::{feed, ticked, unticked};
    use crate::link::tests::network::{Network, link_of};
    use crate::units::PerUser;

    /// The digests of the packets in each burst that the relay heard in an exchange of unequal files.
    fn digests(decoder_flags: &str) -> (Vec<Option<u32>>, u64) {
        let (network, _) = Network::finished("", PerUser { a: 9000, b: 2000 });
        let demapped = network
            .relay
            .moments
            .iter()
            .flat_map(|moment| &moment.received)
            .map(|(demapped, _)| demapped.clone());
        let uplinks = unticked(feed!(
            RelayDecoder::new(link_of(decoder_flags)),
            ticked(demapped)
        ));
        let sent = |user: &crate::link::tests::network::TestUser| {
            crate::link::Node::status(&user.station.node).packets_sent
        };
        (
            uplinks
                .iter()
                .flat_map(Uplink::notes)
                .flat_map(|note| note.packets)
                .collect(),
            sent(&network.users.a) + sent(&network.users.b),
        )
    }

    #[test]
    fn every_packet_that_the_users_sent_passes_its_check_collided_or_not() {
        let (digests, sent) = digests("");
        assert!(sent > 11_000 / 288);
        assert_eq!(digests.iter().flatten().count() as u64, sent);
    }

    #[test]
    fn nothing_passes_under_other_settings() {
        let (digests, _) = digests("--adapters off");
        assert!(!digests.is_empty() && digests.iter().all(Option::is_none));
    }
}
