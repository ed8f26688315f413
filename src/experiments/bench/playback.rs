//! Plays samples to the relay's flowgraphs, and reports what comes out of them.

use std::ops::Range;
use std::sync::{Arc, mpsc};
use std::time::Instant;

use anyhow::Result;
use num_complex::Complex32;

use crate::blocks::Control;
use crate::flowgraphs::{relay, replay};
use crate::link::{BurstNote, Link};
use crate::modem::Waveform;
use crate::radio::{Capabilities, Radio, Receiver, Transmitter};
use crate::units::{SampleTime, Station};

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
    let samples = Box::new(Reads(reads.into_iter()));
    replay::run(link, Station::Relay, samples, &logging(log))
}

/// Runs the whole node.
pub(super) fn to_node(
    link: &Arc<Link>,
    epoch: u64,
    reads: impl Iterator<Item = Waveform> + Send + 'static,
    log: OutputLog,
) -> Result<()> {
    let radio = Radio::new(Reads(reads), Downlinks(log.clone()), Capabilities::Timed);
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

struct Reads<I>(I);

impl<I: Iterator<Item = Waveform> + Send> Receiver for Reads<I> {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        Ok(self.0.next().map(|read| {
            *samples = read.samples;
            read.start
        }))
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
