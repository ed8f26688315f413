//! What a relay hears during an exchange over the software channel, and a radio that replays it.

use std::sync::{Arc, mpsc};

use anyhow::{Context, Result};
use num_complex::Complex32;
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::blocks::Control;
use crate::flowgraphs::{relay, user};
use crate::link::{Link, Transfer};
use crate::modem::Waveform;
use crate::radio::air::Air;
use crate::radio::{Capabilities, ChannelSettings, Radio, Receiver, Transmitter};
use crate::units::{SampleTime, Station};

/// Enough that the start and the end of the exchange hardly count.
const FILE_BYTES: usize = 200_000;

/// The relay that replays a recording must number its rounds as the one that made it.
pub(super) const EPOCH: u64 = 0;

/// Runs an exchange of random files, and gives the pieces in which the relay received it.
pub(super) fn record(
    link: &Arc<Link>,
    channel: &ChannelSettings,
    seed: u64,
) -> Result<Vec<Waveform>> {
    let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (copies, pieces) = mpsc::channel();
    let (_air, radios) = Air::new(channel, link.tuning(), seed);
    let node = |(station, mut radio): (Station, Radio)| -> Result<Box<dyn FnOnce() -> _ + Send>> {
        let Station::User(id) = station else {
            let (inner, copies) = (radio.receiver, copies.clone());
            radio.receiver = Box::new(Tap { inner, copies });
            let node = relay::flowgraph(link, radio, EPOCH, Control::default())?;
            return Ok(Box::new(|| node.run()));
        };
        let [send, receive] = ["from", "to"].map(|way| folder.path().join(format!("{way} {id}")));
        let mut bytes = vec![0; FILE_BYTES];
        rng.fill_bytes(&mut bytes);
        std::fs::write(&send, bytes).with_context(|| format!("cannot write {}", send.display()))?;
        let transfer = Transfer::files(&send, &receive, id as u64)?;
        let node = user::flowgraph(link, id, radio, transfer, Control::default())?;
        Ok(Box::new(|| node.run()))
    };
    let nodes: Vec<_> = radios.into_iter().map(node).collect::<Result<_>>()?;
    let threads: Vec<_> = nodes.into_iter().map(std::thread::spawn).collect();
    for thread in threads {
        let outcome: Result<()> = thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        outcome.context("the exchange that the relay is timed on failed")?;
    }
    Ok(pieces.try_iter().collect())
}

struct Tap {
    inner: Box<dyn Receiver>,
    copies: mpsc::Sender<Waveform>,
}

impl Receiver for Tap {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        let start = self.inner.receive(samples)?;
        if let Some(start) = start {
            self.copies.send(Waveform::new(start, samples.clone()))?;
        }
        Ok(start)
    }
}

/// Hears the recording as fast as it is asked for, and transmits to nowhere.
pub(super) fn replay(recording: Arc<[Waveform]>) -> Radio {
    Radio::new(Replay { recording, next: 0 }, Nowhere, Capabilities::Timed)
}

struct Replay {
    recording: Arc<[Waveform]>,
    next: usize,
}

impl Receiver for Replay {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        let piece = self.recording.get(self.next);
        self.next += 1;
        Ok(piece.map(|piece| {
            samples.clone_from(&piece.samples);
            piece.start
        }))
    }
}

struct Nowhere;

impl Transmitter for Nowhere {
    fn transmit(&mut self, _start: SampleTime, _samples: &[Complex32]) -> Result<()> {
        Ok(())
    }

    fn idle_until(&mut self, _time: SampleTime) -> Result<()> {
        Ok(())
    }
}
