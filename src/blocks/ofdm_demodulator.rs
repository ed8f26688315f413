//! OFDM demodulation.

use futuresdr::runtime::dev::prelude::*;

use super::{Inlet, Outlet};
use crate::modem::{Capture, Demodulator, Spectra};

/// Removes a capture's carrier offset and cyclic prefixes, and transforms its symbols.
#[derive(Block, Default)]
pub struct OfdmDemodulator {
    demodulator: Demodulator,
    #[input]
    input: Inlet<Capture>,
    #[output]
    output: Outlet<Spectra>,
}

impl Kernel for OfdmDemodulator {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.convert(&mut self.input, io, |capture| {
            Ok(Some(self.demodulator.demodulate(&capture)))
        })
    }
}
