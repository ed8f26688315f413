//! The two chains that every node has.

use anyhow::Result;
use futuresdr::prelude::{BlockRef, Flowgraph, connect};

use crate::blocks::{
    ChannelEstimator, Control, Demapper, Encoder, FrameSync, Mapper, OfdmDemodulator,
    OfdmModulator, Probe, RadioIn, RadioOut, ToneCanceller, Tracker,
};
use crate::link::Link;
use crate::modem::Listening;
use crate::radio::{Receiver, Transmitter};
use crate::units::Station;

/// Adds the chain from samples to soft values, and gives its last block.
pub(crate) fn receiver(
    mut fg: &mut Flowgraph,
    link: &Link,
    listening: Listening,
    radio: Box<dyn Receiver>,
    control: &Control,
) -> Result<BlockRef<Probe>> {
    let radio_in = RadioIn::new(radio, control.clone());
    let tone_canceller = ToneCanceller::new(control.clone());
    let frame_sync = FrameSync::new(listening);
    let ofdm_demod = OfdmDemodulator::of(&control.stages);
    let channel_estimator = ChannelEstimator::of(&control.stages);
    let tracker = Tracker::of(&control.stages);
    let mut demapper = Demapper::with_stages(link.modes().clone(), &control.stages);
    if !link.has_destination() {
        demapper = demapper.lazy();
    }
    let probe = Probe::new(control.snapshot.clone(), control.trace.clone());
    connect!(fg, radio_in > tone_canceller > frame_sync > ofdm_demod > channel_estimator
                 > tracker > demapper > probe);
    Ok(probe)
}

/// Adds the chain from messages to samples, and gives its first block.
pub(super) fn transmitter(
    mut fg: &mut Flowgraph,
    link: &Link,
    station: Station,
    radio: Box<dyn Transmitter>,
    control: &Control,
) -> Result<BlockRef<Encoder>> {
    let encoder = Encoder::new(link.modes().clone());
    let mapper = Mapper::for_modes(link.modes(), station);
    let ofdm_mod = OfdmModulator::default();
    let radio_out = RadioOut::new(radio, control.clone());
    connect!(fg, encoder > mapper > ofdm_mod > radio_out);
    Ok(encoder)
}
