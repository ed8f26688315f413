//! Channel and noise estimation.

use futuresdr::runtime::dev::prelude::*;

use super::{Inlet, Outlet};
use crate::modem::{Estimated, Spectra, estimate};

/// Measures each sender's channel, timing, carrier offset and SNR, and the noise, from its head.
#[derive(Block, Default)]
pub struct ChannelEstimator {
    #[input]
    input: Inlet<Spectra>,
    #[output]
    output: Outlet<Estimated>,
}

impl Kernel for ChannelEstimator {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output
            .convert(&mut self.input, io, |spectra| Ok(Some(estimate(spectra))))
    }
}
