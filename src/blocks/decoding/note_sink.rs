//! The end of a receive-only flowgraph, which has no link layer.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::control::Control;
use crate::blocks::ports::{Flow, Inlet, Outlet};
use crate::phy::{BurstNote, OwnPackets};

/// Stands in a link block's place, and only shows each decoded burst to the control's observer.
#[derive(Block)]
pub(crate) struct NoteSink<T: Send + 'static> {
    notes: fn(&T) -> Vec<BurstNote>,
    control: Control,
    #[input]
    input: Inlet<T>,
}

impl<T: Send + 'static> NoteSink<T> {
    pub(crate) fn new(notes: fn(&T) -> Vec<BurstNote>, control: Control) -> Self {
        Self {
            notes,
            control,
            input: Inlet::default(),
        }
    }
}

impl<T: Send + 'static> Kernel for NoteSink<T> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        while let Some(flow) = self.input.pop() {
            if let Flow::Item(heard) = flow {
                self.control.observe(|| (self.notes)(&heard));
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
