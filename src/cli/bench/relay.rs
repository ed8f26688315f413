//! Times the relay on what it hears in an exchange.

use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use cpu_time::{ProcessTime, ThreadTime};
use serde::Serialize;

use super::recording::{EPOCH, record, replay};
use crate::blocks::Control;
use crate::flowgraphs;
use crate::link::{self, Link, LinkSettings, Timing, UplinkDecoder};
use crate::modem::{
    self, Burst, Capture, Demodulator, Listening, Modulator, Synchroniser, Waveform,
};
use crate::radio::ChannelSettings;
use crate::units::{Hertz, SampleTime, Snr, Station, Tuning};

/// A HackRF's.
pub(super) const TOP_SAMPLE_RATE: Hertz = Hertz(20e6);

#[derive(Serialize)]
pub(super) struct RelaySpeed {
    /// Of CPU time, from samples to checked packets. Only samples within uplink bursts count,
    /// though the time spent searching the others does.
    #[serde(rename = "relay_samples_per_second")]
    pub(super) samples_per_second: f64,
    /// Seconds of air at the top rate for each CPU-second of the whole flowgraph, both ways.
    #[serde(rename = "relay_real_time_margin")]
    pub(super) real_time_margin: f64,
    /// Wall time from having a burst's last sample to having the samples of a downlink as long.
    #[serde(rename = "relay_latency_median_seconds")]
    pub(super) latency_median_seconds: f64,
    #[serde(rename = "relay_latency_p99_seconds")]
    pub(super) latency_p99_seconds: f64,
    /// The same in CPU time, which is what a core with nothing else to do would take.
    #[serde(rename = "relay_latency_p99_cpu_seconds")]
    pub(super) latency_p99_cpu_seconds: f64,
}

pub(super) fn measure(duration: Duration, seed: u64) -> Result<RelaySpeed> {
    // The link's default is a QPSK pair at rate 1/2.
    let link = Link::new(
        &LinkSettings::default(),
        Timing::default(),
        Tuning::default(),
    )?;
    let channel = ChannelSettings {
        snr: Snr(20.0),
        ..ChannelSettings::default()
    };
    let recording: Arc<[_]> = record(&link, &channel, seed)?.into();
    let mut stages = Stages::new(&link);
    while stages.receiving < duration {
        stages.run(&recording)?;
    }
    Ok(RelaySpeed {
        samples_per_second: stages.uplink_samples as f64 / stages.receiving.as_secs_f64(),
        real_time_margin: node_samples_per_second(&link, &recording, duration)? / TOP_SAMPLE_RATE.0,
        latency_median_seconds: percentile(&mut stages.latencies, 50),
        latency_p99_seconds: percentile(&mut stages.latencies, 99),
        latency_p99_cpu_seconds: percentile(&mut stages.cpu_latencies, 99),
    })
}

/// In seconds. There is at least one time.
fn percentile(times: &mut [Duration], percent: usize) -> f64 {
    times.sort_unstable();
    times[(times.len() * percent).div_ceil(100) - 1].as_secs_f64()
}

fn node_samples_per_second(
    link: &Arc<Link>,
    recording: &Arc<[Waveform]>,
    duration: Duration,
) -> Result<f64> {
    let length: usize = recording.iter().map(|piece| piece.samples.len()).sum();
    let (start, mut samples) = (ProcessTime::now(), 0);
    while samples == 0 || start.elapsed() < duration {
        let radio = replay(recording.clone());
        flowgraphs::relay::flowgraph(link, radio, EPOCH, Control::default())?.run()?;
        samples += length;
    }
    Ok(samples as f64 / start.elapsed().as_secs_f64())
}

/// What the relay's blocks do, called in turn on one thread so that each part can be timed.
struct Stages<'a> {
    link: &'a Link,
    demodulator: Demodulator,
    decoder: UplinkDecoder,
    modulator: Modulator,
    uplink_samples: i64,
    receiving: Duration,
    latencies: Vec<Duration>,
    cpu_latencies: Vec<Duration>,
}

impl<'a> Stages<'a> {
    fn new(link: &'a Arc<Link>) -> Self {
        Self {
            link,
            demodulator: Demodulator::default(),
            decoder: UplinkDecoder::new(link.clone()),
            modulator: Modulator::default(),
            uplink_samples: 0,
            receiving: Duration::ZERO,
            latencies: Vec::new(),
            cpu_latencies: Vec::new(),
        }
    }

    fn run(&mut self, recording: &[Waveform]) -> Result<()> {
        let mut synchroniser = Synchroniser::new(Listening::Uplink);
        let (start, mut transmitting) = (ThreadTime::now(), Duration::ZERO);
        let mut captures = Vec::new();
        for piece in recording {
            let (arrival, cpu_arrival) = (Instant::now(), ThreadTime::now());
            if piece.start != synchroniser.now() {
                synchroniser.jump_to(piece.start);
            }
            synchroniser.push(&piece.samples, &mut |capture| captures.push(capture));
            for capture in captures.drain(..) {
                if let Some(frames) = self.receive(&capture) {
                    let turn = ThreadTime::now();
                    self.transmit(frames)?;
                    transmitting += turn.elapsed();
                    self.latencies.push(arrival.elapsed());
                    self.cpu_latencies.push(cpu_arrival.elapsed());
                }
            }
        }
        self.receiving += start.elapsed() - transmitting;
        ensure!(!self.latencies.is_empty(), "the relay decoded no packet");
        Ok(())
    }

    /// The burst's frames, if a packet passed its check.
    fn receive(&mut self, capture: &Capture) -> Option<usize> {
        let ends = capture
            .headers()
            .map(|(header, start)| start + header.burst_samples() as i64);
        let first = capture.headers().map(|(_, start)| start).min()?;
        self.uplink_samples += ends.max()? - first;
        let tracked = modem::track(modem::estimate(self.demodulator.demodulate(capture)));
        let demapped = link::demap(self.link.modes(), &tracked);
        let frames = demapped.frames().count();
        let notes = self.decoder.decode(demapped).notes();
        let mut packets = notes.iter().flat_map(|note| &note.packets);
        packets.any(Option::is_some).then_some(frames)
    }

    /// The work does not depend on the bits.
    fn transmit(&mut self, frames: usize) -> Result<()> {
        let scheme = self.link.modes().most_robust();
        let message = vec![1; scheme.message_bits(Station::Relay)];
        let points = scheme.constellation(Station::Relay).points();
        let (mut labels, mut cells) = (Vec::new(), Vec::new());
        for _ in 0..frames {
            scheme.encode(Station::Relay, &message, &mut labels);
            cells.extend(labels.iter().map(|&label| points[usize::from(label)]));
        }
        black_box(
            self.modulator
                .modulate(&Burst::new(Station::Relay, SampleTime(0), cells))?,
        );
        Ok(())
    }
}
