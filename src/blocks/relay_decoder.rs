//! The relay's decoder.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use super::{Inlet, Outlet};
use crate::link::{Demapped, Link, Uplink, UplinkDecoder};

/// Decodes the combination of two colliding packets, or one user's packet, and keeps those that
/// pass their check.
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
        Self {
            decoder: UplinkDecoder::new(link),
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
