//! A user's decoder.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use super::Flow;
use super::{Inlet, Outlet};
use crate::link::{Demapped, Downlink, DownlinkDecoder, Link, OwnPackets};
use crate::units::User;

/// Decodes the relay's packets, removes the user's own from each, and checks what remains.
///
/// The input `own` takes the output of that name on [`UserLink`](super::UserLink).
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
