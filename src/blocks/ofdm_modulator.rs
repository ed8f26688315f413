//! OFDM modulation.

use futuresdr::runtime::dev::prelude::*;

use super::{Inlet, Outlet};
use crate::modem::{Burst, Modulator, Waveform};

/// Turns a burst's data cells into samples: preamble, header, pilots, the known rotation, the
/// cyclic prefix, and the burst's carrier offset and back-off.
#[derive(Block, Default)]
pub struct OfdmModulator {
    modulator: Modulator,
    #[input]
    input: Inlet<Burst<Vec<Complex32>>>,
    #[output]
    output: Outlet<Waveform>,
}

impl Kernel for OfdmModulator {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.convert(&mut self.input, io, |burst| {
            self.modulator.modulate(&burst).map(Some)
        })
    }
}
