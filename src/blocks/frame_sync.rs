//! Frame synchronisation.

use futuresdr::runtime::dev::prelude::*;

use super::Flow;
use super::{Inlet, Outlet};
use crate::link::TICK;
use crate::modem::{Capture, Listening, Synchroniser, Waveform};

/// Finds bursts in received samples by their preamble and header, and joins two that collide.
///
/// Each comes out as soon as its last sample is in. The time comes out every 1024 samples, and
/// after a jump.
#[derive(Block)]
pub struct FrameSync {
    synchroniser: Synchroniser,
    #[input]
    input: Inlet<Waveform>,
    #[output]
    output: Outlet<Capture>,
}

impl FrameSync {
    /// Keeps the bursts of some stations, and steps over the rest.
    pub fn new(listening: Listening) -> Self {
        Self {
            synchroniser: Synchroniser::new(listening),
            input: Inlet::default(),
            output: Outlet::default(),
        }
    }
}

impl Kernel for FrameSync {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.serve(&mut self.input, io, |flow, output| {
            if let Flow::Item(waveform) = flow {
                synchronise(&mut self.synchroniser, &waveform, output);
            }
            Ok(())
        })
    }
}

/// Ticks fall on a fixed grid, so that a node acts alike however its samples are split.
fn synchronise(synchroniser: &mut Synchroniser, waveform: &Waveform, output: &mut Outlet<Capture>) {
    if waveform.start != synchroniser.now() {
        synchroniser.jump_to(waveform.start);
        output.push(Flow::Until(waveform.start));
    }
    let mut samples = &waveform.samples[..];
    while !samples.is_empty() {
        let to_tick = (TICK - synchroniser.now().0.rem_euclid(TICK)) as usize;
        let (piece, rest) = samples.split_at(to_tick.min(samples.len()));
        synchroniser.push(piece, &mut |capture| output.push(Flow::Item(capture)));
        if piece.len() == to_tick {
            output.push(Flow::Until(synchroniser.now()));
        }
        samples = rest;
    }
}
