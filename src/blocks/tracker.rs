//! Carrier and sample-clock tracking.

use futuresdr::runtime::dev::prelude::*;

use super::{Inlet, Outlet};
use crate::modem::{Estimated, Tracked, track};

/// Follows each sender's carrier phase and sample clock through the payload by its own pilots, and
/// gives its gain on every data cell.
#[derive(Block, Default)]
pub struct Tracker {
    #[input]
    input: Inlet<Estimated>,
    #[output]
    output: Outlet<Tracked>,
}

impl Kernel for Tracker {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output
            .convert(&mut self.input, io, |estimated| Ok(Some(track(estimated))))
    }
}
