//! The receiving end of a radio.

use futuresdr::runtime::dev::prelude::*;

use super::{Control, Flow, Outlet};
use crate::modem::Waveform;
use crate::radio::Receiver;

/// Reads timestamped samples from a radio, on a thread of its own.
#[derive(Block)]
#[blocking]
pub struct RadioIn {
    /// `None` once the block has finished, so that the radio is not held any longer.
    receiver: Option<Box<dyn Receiver>>,
    control: Control,
    #[output]
    output: Outlet<Waveform>,
}

impl RadioIn {
    /// Runs until the stream ends or `control` asks it to stop.
    pub fn new(receiver: Box<dyn Receiver>, control: Control) -> Self {
        Self {
            receiver: Some(receiver),
            control,
            output: Outlet::default(),
        }
    }

    /// Reads once, and says whether the stream is over.
    fn read(&mut self) -> Result<bool> {
        self.control.check_stop()?;
        let Some(receiver) = &mut self.receiver else {
            return Ok(true);
        };
        let mut samples = Vec::new();
        let start = receiver.receive(&mut samples);
        *self.control.receiver_events.lock() = receiver.events();
        let Some(start) = start? else {
            return Ok(true);
        };
        self.output.push(Flow::Item(Waveform { start, samples }));
        Ok(false)
    }
}

impl Kernel for RadioIn {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        if self.output.is_abandoned() {
            io.finished = true;
        } else if self.output.has_room() {
            let finished = self.read();
            io.finished = self.control.is_over(finished);
            io.call_again = !io.finished;
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.receiver = None;
        Ok(())
    }
}
