//! The destination's decoder.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use super::{Inlet, Outlet};
use crate::link::{Collected, CollisionDecoder, Demapped, Link};

/// Keeps each collision until the relay's checks on it have come or are overdue, and then iterates
/// between the multi-user detector and the joint graph.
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
        let decode = |capture| Ok(Some(self.decoder.decode(&capture)));
        self.output.convert(&mut self.input, io, decode)
    }
}
