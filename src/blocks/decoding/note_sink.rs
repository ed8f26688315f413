//! The end of a receive-only flowgraph, which has no link layer.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::control::Control;
use crate::blocks::ports::{Flow, Inlet, Outlet};
use crate::link::Replayed;
use crate::phy::OwnPackets;

/// Stands in a link block's place, and only shows each decoded burst to the control's observer and trace.
#[derive(Block)]
pub(crate) struct NoteSink<T: Replayed + Send + 'static> {
    control: Control,
    #[input]
    input: Inlet<T>,
}

impl<T: Replayed + Send + 'static> NoteSink<T> {
    pub(crate) fn new(control: Control) -> Self {
        Self {
            control,
            input: Inlet::default(),
        }
    }
}

impl<T: Replayed + Send + 'static> Kernel for NoteSink<T> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        while let Some(flow) = self.input.pop() {
            if let Flow::Item(heard) = flow {
                self.control.observe(|| heard.burst_notes());
                if let Some(trace) = &self.control.trace {
                    heard.show_record(trace.link(), |record| trace.note_round(record));
                }
            }
        }
        io.finished = self.input.is_exhausted();
        Ok(())
    }
}

/// Feeds the `own` input of the decoder of a user who sends nothing.
#[derive(Block, Default)]
pub(crate) struct NoOwnPackets {
    #[output]
    output: Outlet<OwnPackets>,
}

impl Kernel for NoOwnPackets {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        io.finished = true;
        Ok(())
    }
}
