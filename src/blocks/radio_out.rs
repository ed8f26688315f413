//! The transmitting end of a radio.

use futuresdr::runtime::dev::prelude::*;

use super::{Control, Flow, Inlet};
use crate::modem::Waveform;
use crate::radio::Transmitter;

/// Hands timed bursts to a radio, on a thread of its own.
#[derive(Block)]
#[blocking]
pub struct RadioOut {
    /// `None` once the block has finished, which stops transmission.
    transmitter: Option<Box<dyn Transmitter>>,
    control: Control,
    #[input]
    input: Inlet<Waveform>,
}

impl RadioOut {
    /// Runs until its input ends and the last burst has left, or `control` asks it to stop.
    pub fn new(transmitter: Box<dyn Transmitter>, control: Control) -> Self {
        Self {
            transmitter: Some(transmitter),
            control,
            input: Inlet::default(),
        }
    }

    /// Writes what is waiting, and says whether that was the last.
    fn write(&mut self) -> Result<bool> {
        let Some(transmitter) = &mut self.transmitter else {
            return Ok(true);
        };
        // Of several promises in a row only the last matters.
        let mut idle_until = None;
        while let Some(flow) = self.input.pop() {
            self.control.check_stop()?;
            idle_until = match flow {
                Flow::Item(burst) => transmitter
                    .transmit(burst.start, &burst.samples)
                    .map(|()| None)?,
                Flow::Until(time) => Some(time),
            };
        }
        if let Some(time) = idle_until {
            transmitter.idle_until(time)?;
        }
        let finished = self.input.is_exhausted();
        if finished && self.control.check_stop().is_ok() {
            transmitter.drain()?;
        }
        *self.control.transmitter_events.lock() = transmitter.events();
        Ok(finished)
    }
}

impl Kernel for RadioOut {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let finished = self.write();
        io.finished = self.control.is_over(finished);
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.transmitter = None;
        Ok(())
    }
}
