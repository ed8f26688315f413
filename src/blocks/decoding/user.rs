//! A user's decoder.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::ports::{Flow, Inlet, Outlet};
use crate::link::Link;
use crate::phy::{Demapped, Downlink, DownlinkDecoder, OwnPackets};
use crate::units::User;

/// Decodes the relay's packets, removes the user's own from each, and checks what remains.
///
/// The input `own` takes the output of that name on [`UserLink`](crate::blocks::UserLink).
#[derive(Block)]
pub struct UserDecoder {
    decoder: DownlinkDecoder,
    #[input]
    own: Inlet<OwnPackets>,
    #[input]
    input: Inlet<Demapped>,
    #[output]
    output: Outlet<Downlink>,
}

impl UserDecoder {
    /// Decodes the downlinks of this link for one user.
    pub fn new(link: Arc<Link>, user: User) -> Self {
        Self {
            decoder: DownlinkDecoder::new(link, user),
            own: Inlet::default(),
            input: Inlet::default(),
            output: Outlet::default(),
        }
    }
}

impl Kernel for UserDecoder {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.convert(&mut self.input, io, |demapped| {
            // A packet is handed over before it is sent, so it is here before any downlink with it.
            while let Some(Flow::Item(own)) = self.own.pop() {
                self.decoder.remember(own);
            }
            Ok(self.decoder.decode(demapped))
        })
    }
}

#[cfg(test)]
mod tests {
    use futuresdr::runtime::mocker::Mocker;

    use super::*;
    use crate::blocks::mock::{sink_for, source_for};
    use crate::blocks::testing::{items, random_chunks};
    use crate::link::tests::network::Network;
    use crate::units::PerUser;

    #[test]
    fn the_far_packets_come_out_only_with_the_users_own_removed() {
        let (network, _) = Network::finished("", PerUser::both(6000));
        let decode = |own: &[OwnPackets]| {
            let mut mocker = Mocker::new(UserDecoder::new(network.link.clone(), User::A));
            let (mut sent, mut source) =
                (source_for(&mut mocker.own), source_for(&mut mocker.input));
            let mut sink = sink_for(&mut mocker.output);
            // A user answers each downlink, and hands over its packets before the next.
            let heard = network
                .users
                .a
                .station
                .moments
                .iter()
                .flat_map(|moment| &moment.received);
            for chunk in random_chunks(heard.zip(own), 2, 1) {
                chunk
                    .iter()
                    .for_each(|((demapped, _), _)| source.push(Flow::Item(demapped.clone())));
                mocker.run();
                chunk
                    .iter()
                    .for_each(|(_, own)| sent.push(Flow::Item((*own).clone())));
            }
            let downlinks = items(std::iter::from_fn(|| sink.pop()).collect());
            downlinks
                .iter()
                .flat_map(|downlink| downlink.note().packets)
                .collect::<Vec<_>>()
        };
        let with_own = decode(&network.users.a.own);
        assert!(
            with_own.len() > 6000 / 288 && with_own.iter().all(Option::is_some),
            "{with_own:?}"
        );
        assert!(decode(&network.users.b.own).iter().all(Option::is_none));
    }
}
