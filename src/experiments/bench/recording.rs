//! The relay's received samples from a loopback exchange, kept in memory.

use std::ops::Range;
use std::sync::{Arc, mpsc};

use anyhow::{Context, Result};
use num_complex::Complex32;
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::blocks::Control;
use crate::flowgraphs::loopback::Loopback;
use crate::flowgraphs::network::Transfers;
use crate::link::{Link, Transfer};
use crate::modem::Waveform;
use crate::radio::air::Air;
use crate::radio::{ChannelSettings, Radio, Receiver};
use crate::units::{PerUser, SampleTime, Station, User};

/// The file size for each bit/s/Hz of the capacity log2(1 + SNR). It is large enough that the start
/// and the end of the exchange hardly count.
const FILE_BYTES_PER_BIT: f64 = 30_000.0;

/// Samples in one read, as in `pnc replay`.
const READ: usize = 1 << 14;

pub(super) struct Recording {
    /// A loopback loses no samples, so there are no gaps.
    received: Arc<Waveform>,
    /// The epoch of the relay that received the samples.
    pub(super) epoch: u64,
}

impl Recording {
    /// Runs an exchange of random files.
    pub(super) fn make(link: &Arc<Link>, channel: &ChannelSettings, seed: u64) -> Result<Self> {
        let capacity = (1.0 + channel.snr.noise_variance().recip()).log2();
        let file_bytes = (FILE_BYTES_PER_BIT * capacity) as usize;
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut transfer = |id: User| {
            let [send, receive] =
                ["from", "to"].map(|way| folder.path().join(format!("{way} {id}")));
            let mut bytes = vec![0; file_bytes];
            rng.fill_bytes(&mut bytes);
            std::fs::write(&send, bytes)
                .with_context(|| format!("cannot write {}", send.display()))?;
            Transfer::files(&send, &receive, id as u64)
        };
        let transfers = PerUser {
            a: transfer(User::A)?,
            b: transfer(User::B)?,
        };

        let (copies, reads) = mpsc::channel();
        let (air, radios) = Air::new(channel, link.tuning(), seed)?;
        let tapped = |(station, mut radio): (Station, Radio)| {
            if station == Station::Relay {
                let (inner, copies) = (radio.receiver, copies.clone());
                radio.receiver = Box::new(Tap { inner, copies });
            }
            (station, radio)
        };
        let radios = radios.into_iter().map(tapped).collect();
        Loopback::on(
            link,
            (air, radios),
            seed,
            Transfers::two_way(transfers),
            |_, radio| Ok((radio, Control::default())),
        )?
        .run()
        .context("the exchange that the relay is timed on failed")?;

        let received = reads.try_iter().reduce(|mut received, read| {
            received.samples.extend(read.samples);
            received
        });
        Ok(Self {
            received: received.context("the relay heard nothing")?.into(),
            epoch: Loopback::epoch(seed),
        })
    }

    pub(super) fn span(&self) -> Range<SampleTime> {
        self.received.start..self.received.start + self.received.samples.len() as i64
    }

    /// A part of [`Self::span`], in the pieces that a radio would give. Each is copied when taken.
    pub(super) fn reads(
        &self,
        span: Range<SampleTime>,
    ) -> impl Iterator<Item = Waveform> + Send + use<> {
        let received = self.received.clone();
        let [first, end] = [span.start, span.end].map(|time| (time - received.start) as usize);
        (first..end).step_by(READ).map(move |index| {
            let samples = &received.samples[index..end.min(index + READ)];
            Waveform::new(received.start + index as i64, samples.to_vec())
        })
    }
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
