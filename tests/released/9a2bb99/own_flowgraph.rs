//! Our blocks among FutureSDR's and two of your own.
//!
//! Two transmit chains are added up by FutureSDR's `Combine`, and one receive chain decodes the
//! XOR of their messages from the collision. No link layer is involved.
//!
//! Run it with `cargo run --release --example own_flowgraph`.

use std::sync::{Arc, mpsc};

use futuresdr::blocks::Combine;
use futuresdr::runtime::dev::prelude::*;
use pnc_sdr::blocks::{
    ChannelEstimator, Control, Demapper, Encoder, Flow, FrameSync, FromStream, Inlet, Mapper,
    OfdmDemodulator, OfdmModulator, Outlet, ToStream, Tracker,
};
use pnc_sdr::flowgraphs::{new_flowgraph, run};
use pnc_sdr::link::{Demapped, Messages};
use pnc_sdr::modem::{Burst, Listening, STAGGER};
use pnc_sdr::scheme::{FrameDecoder, Purpose, Scheme, SchemeSettings};
use pnc_sdr::units::{SampleTime, Station, User};

/// Sends one burst, and then silence.
#[derive(Block)]
struct OneBurst {
    burst: Burst<Messages>,
    #[output]
    output: Outlet<Burst<Messages>>,
}

impl Kernel for OneBurst {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.push(Flow::Item(self.burst.clone()));
        self.output.push(Flow::Until(SampleTime(20_000)));
        io.finished = true;
        Ok(())
    }
}

/// Decodes every frame, and hands its message out of the flowgraph.
#[derive(Block)]
struct Decode {
    decoder: Box<dyn FrameDecoder>,
    messages: mpsc::Sender<Vec<u8>>,
    #[input]
    input: Inlet<Demapped>,
}

impl Kernel for Decode {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        while let Some(flow) = self.input.pop() {
            let Flow::Item(demapped) = flow else { continue };
            for (observation, metrics) in demapped.frames() {
                let mut message = Vec::new();
                self.decoder.decode(observation, metrics, &mut message);
                self.messages.send(message)?;
            }
        }
        io.finished = self.input.is_exhausted();
        Ok(())
    }
}

/// B's head goes into the pause after A's, so that their payloads start together.
fn transmitter(
    mut fg: &mut Flowgraph,
    scheme: &Arc<dyn Scheme>,
    user: User,
    message: &[u8],
) -> Result<BlockRef<ToStream>> {
    let start = SampleTime(if user == User::A { 0 } else { STAGGER });
    let mut burst = Burst::new(Station::User(user), start, message.to_vec().into());
    burst.staggered = user == User::A;
    let mapper = Mapper::new(scheme.constellation(burst.sender).clone());
    let source = OneBurst {
        burst,
        output: Outlet::default(),
    };
    let (encoder, ofdm_mod, stream) = (
        Encoder::new(scheme.clone()),
        OfdmModulator::default(),
        ToStream::new(),
    );
    connect!(fg, source > encoder > mapper > ofdm_mod > stream);
    Ok(stream)
}

fn main() -> Result<()> {
    let scheme = SchemeSettings::default().build(Purpose::Air)?.scheme();
    let bits = scheme.message_bits(Station::Relay);
    let [message_a, message_b] = [3, 5].map(|period| {
        (0..bits)
            .map(|n| u8::from(n % period == 0))
            .collect::<Vec<_>>()
    });

    let mut fg = new_flowgraph();
    let a = transmitter(&mut fg, &scheme, User::A, &message_a)?;
    let b = transmitter(&mut fg, &scheme, User::B, &message_b)?;
    let air = Combine::new(|a: &Complex32, b: &Complex32| a + b * Complex32::from_polar(0.8, 1.0));
    let (samples, frame_sync) = (FromStream::new(), FrameSync::new(Listening::Uplink));
    let (ofdm_demod, estimator, tracker) = (
        OfdmDemodulator::default(),
        ChannelEstimator::default(),
        Tracker::default(),
    );
    let demapper = Demapper::new(scheme.clone());
    let (messages, decoded) = mpsc::channel();
    let decode = Decode {
        decoder: scheme.decoder(),
        messages,
        input: Inlet::default(),
    };
    connect!(fg, a > in0.air; b > in1.air;
                 air > samples > frame_sync > ofdm_demod > estimator > tracker > demapper > decode);
    run(fg, &Control::default())?;

    let xor: Vec<u8> = message_a
        .iter()
        .zip(&message_b)
        .map(|(a, b)| a ^ b)
        .collect();
    assert_eq!(decoded.try_recv()?, xor);
    println!("decoded the XOR of two {bits}-bit messages from their collision");
    Ok(())
}
