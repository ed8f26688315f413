//! Plays recorded samples to a node's flowgraph, and reports what comes out of the relay's.

use std::ops::Range;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use num_complex::Complex32;

use super::run::RecordedRun;
use crate::blocks::Control;
use crate::flowgraphs::network::wire;
use crate::flowgraphs::{relay, replay};
use crate::link::{BurstNote, Link};
use crate::modem::Waveform;
use crate::radio::{Capabilities, Radio, Receiver, Transmitter};
use crate::units::{Antennas, SampleTime, Station};

/// A node that has not answered by then never will.
pub(super) const TIMEOUT: Duration = Duration::from_secs(30);

/// A burst that the relay has decoded or transmitted.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum RelayOutput {
    /// One user's burst, and whether any of its packets passed the CRC.
    Uplink(Range<SampleTime>, bool),
    Downlink(Range<SampleTime>),
}

/// Takes each output, and when it came.
pub(super) type OutputLog = mpsc::Sender<(RelayOutput, Instant)>;

/// Runs the receiver alone, as `pnc replay` does.
pub(super) fn to_receiver(link: &Arc<Link>, reads: Vec<Waveform>, log: OutputLog) -> Result<()> {
    let samples = Box::new(Reads(reads.into_iter().map(Ok), link.antennas()));
    replay::run(link, Station::Relay, samples, &logging(log))
}

/// Runs the whole relay.
pub(super) fn to_relay(
    link: &Arc<Link>,
    epoch: u64,
    reads: impl Iterator<Item = Waveform> + Send + 'static,
    log: OutputLog,
) -> Result<()> {
    let reads = Reads(reads.map(Ok), link.antennas());
    let radio = Radio::new(reads, Downlinks(log.clone()), Capabilities::Timed);
    relay::flowgraph(link, radio, epoch, logging(log))?.run()
}

fn logging(log: OutputLog) -> Control {
    Control::default().on_burst(move |note: &BurstNote| {
        let span = note.start..note.start + note.samples as i64;
        let is_decoded = note.packets.iter().any(Option::is_some);
        // The log is only gone once the measurement has failed.
        let _ = log.send((RelayOutput::Uplink(span, is_decoded), Instant::now()));
    })
}

/// Runs any whole node, so that it does the work that it did in the `run`.
///
/// A user must have sent a packet before it can remove that from a downlink. So the samples are held
/// back until the node has sent as many bursts as it had when it first received them.
pub(super) fn to_node(run: &RecordedRun, station: Station) -> Result<()> {
    let recording = run.recording(station)?;
    let (bursts, sent) = mpsc::channel();
    let intervals = recording.intervals().iter().map(|interval| {
        (
            interval.bursts_before,
            recording.reads(interval.span.clone()),
        )
    });
    let mut counted = 0;
    let reads = intervals
        .collect::<Vec<_>>()
        .into_iter()
        .flat_map(move |(wanted, reads)| {
            let is_stuck = (counted..wanted)
                .any(|_| sent.recv_timeout(TIMEOUT) == Err(mpsc::RecvTimeoutError::Timeout));
            counted = wanted;
            reads.map(move |read| match is_stuck {
                true => Err(anyhow::anyhow!("{station} did not answer as it had before")),
                false => Ok(read),
            })
        });
    let reads = Reads(reads, recording.antennas());
    let mut radio = Some(Radio::new(
        reads,
        BurstNotifier(bursts),
        Capabilities::Timed,
    ));
    // The other nodes are built with radios that receive nothing, and are never run.
    let open = |own| {
        let unused = || {
            let reads = Reads(std::iter::empty(), Antennas::One);
            Radio::new(reads, BurstNotifier(mpsc::channel().0), Capabilities::Timed)
        };
        let radio = radio.take_if(|_| own == station).unwrap_or_else(unused);
        Ok((radio, Control::default()))
    };
    let mut wanted = None;
    wire(&run.link, run.transfers(), run.epoch, open, |own, node| {
        if own == station {
            wanted = Some(node);
        }
    })?;
    wanted
        .with_context(|| format!("the link has no {station}"))?
        .run()
}

struct Reads<I>(I, Antennas);

impl<I: Iterator<Item = Result<Waveform>> + Send> Receiver for Reads<I> {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        self.receive_both(samples, &mut Vec::new())
    }

    fn antennas(&self) -> Antennas {
        self.1
    }

    fn receive_both(
        &mut self,
        samples: &mut Vec<Complex32>,
        second: &mut Vec<Complex32>,
    ) -> Result<Option<SampleTime>> {
        Ok(self.0.next().transpose()?.map(|read| {
            (*samples, *second) = (read.samples, read.second.unwrap_or_default());
            read.start
        }))
    }
}

/// Signals each burst that a node transmits.
struct BurstNotifier(mpsc::Sender<()>);

impl Transmitter for BurstNotifier {
    fn transmit(&mut self, _start: SampleTime, _samples: &[Complex32]) -> Result<()> {
        // Nothing waits for the bursts that follow the last samples.
        let _ = self.0.send(());
        Ok(())
    }

    fn idle_until(&mut self, _time: SampleTime) -> Result<()> {
        Ok(())
    }
}

struct Downlinks(OutputLog);

impl Transmitter for Downlinks {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        let downlink = RelayOutput::Downlink(start..start + samples.len() as i64);
        Ok(self.0.send((downlink, Instant::now()))?)
    }

    fn idle_until(&mut self, _time: SampleTime) -> Result<()> {
        Ok(())
    }
}
