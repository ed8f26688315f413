//! Times the relay on what it hears in an exchange.

use std::sync::mpsc;
use std::time::Duration;

use anyhow::{Result, ensure};
use cpu_time::ProcessTime;
use serde::Serialize;

use super::playback::{self, OutputLog};
use super::run::RecordedRun;
use super::traffic::Traffic;
use super::{threads, turnaround};
use crate::link::{Link, LinkSettings, Timing};
use crate::radio::ChannelSettings;
use crate::units::{Hertz, Snr, Station, Tuning};

/// The HackRF's highest sample rate, which the real-time margin refers to.
pub(crate) const TOP_SAMPLE_RATE: Hertz = Hertz(20e6);

#[derive(Serialize)]
pub(crate) struct RelaySpeed {
    /// Uplink samples per CPU-second, from samples to packets that pass their CRC. Only samples
    /// within bursts are counted, but the time includes searching the gaps between them.
    #[serde(rename = "relay_samples_per_second")]
    pub(crate) samples_per_second: f64,
    /// Seconds of airtime at [`TOP_SAMPLE_RATE`] per CPU-second of the whole node, transmitter
    /// included.
    #[serde(rename = "relay_real_time_margin")]
    pub(crate) real_time_margin: f64,
    /// Wall time from an uplink's last sample until the samples of the downlink that forwards it
    /// are ready.
    #[serde(rename = "relay_latency_median_seconds")]
    pub(crate) latency_median_seconds: f64,
    #[serde(rename = "relay_latency_p99_seconds")]
    pub(crate) latency_p99_seconds: f64,
    /// The same in CPU time, which is what a core with nothing else to do would take.
    #[serde(rename = "relay_latency_p99_cpu_seconds")]
    pub(crate) latency_p99_cpu_seconds: f64,
    /// How many times as fast two threads decode as one, near threshold.
    #[serde(rename = "relay_two_thread_speedup")]
    pub(crate) two_thread_speed_up: f64,
}

pub(crate) fn measure_relay(duration: Duration, seed: u64) -> Result<RelaySpeed> {
    // The link's default is a QPSK pair at rate 1/2.
    let timing = Timing::default();
    let link = Link::new(&LinkSettings::default(), timing, Tuning::default())?;
    let channel = ChannelSettings {
        snr: Snr(20.0),
        ..ChannelSettings::default()
    };
    let run = RecordedRun::make(&link, &channel, seed)?;
    let recording = run.recording(Station::Relay)?;
    let (receiver_seconds, received) = time_receiver(&run, duration)?;
    let reads = || recording.reads(recording.span());
    let (node_seconds, traffic) = time_passes(duration, reads, |reads, log| {
        playback::to_relay(&link, run.epoch, reads, log)
    })?;

    let (cycles, lead) = (traffic.cycles(), link.tuning().samples(timing.latency));
    let (start, mut turnarounds) = (ProcessTime::now(), Vec::new());
    while turnarounds.is_empty() || start.elapsed() < duration {
        turnarounds.extend(turnaround::measure(&run, &cycles, lead)?);
        ensure!(!turnarounds.is_empty(), "the relay forwarded no packet");
    }
    let (mut wall, mut cpu): (Vec<_>, Vec<_>) =
        turnarounds.iter().map(|time| (time.wall, time.cpu)).unzip();

    let span = recording.span();
    Ok(RelaySpeed {
        samples_per_second: received.uplink_samples() as f64 / receiver_seconds,
        real_time_margin: (span.end - span.start) as f64 / TOP_SAMPLE_RATE.0 / node_seconds,
        latency_median_seconds: percentile(&mut wall, 50),
        latency_p99_seconds: percentile(&mut wall, 99),
        latency_p99_cpu_seconds: percentile(&mut cpu, 99),
        two_thread_speed_up: threads::speed_up(duration, seed)?,
    })
}

/// Copying the samples in is a radio's work, so it counts for the node but not for the receiver.
pub(super) fn time_receiver(run: &RecordedRun, duration: Duration) -> Result<(f64, Traffic)> {
    let recording = run.recording(Station::Relay)?;
    time_passes(
        duration,
        || recording.reads(recording.span()).collect(),
        |reads, log| playback::to_receiver(&run.link, reads, log),
    )
}

/// Repeats `run` for `duration`. Returns the mean CPU time of a pass over all threads, in seconds,
/// and the traffic of the last pass.
fn time_passes<R>(
    duration: Duration,
    reads: impl Fn() -> R,
    run: impl Fn(R, OutputLog) -> Result<()>,
) -> Result<(f64, Traffic)> {
    let (mut spent, mut passes) = (Duration::ZERO, 0.0);
    loop {
        let (reads, (log, outputs)) = (reads(), mpsc::channel());
        let start = ProcessTime::now();
        run(reads, log)?;
        spent += start.elapsed();
        passes += 1.0;
        if spent >= duration {
            let outputs = outputs.try_iter().map(|(output, _)| output);
            return Ok((spent.as_secs_f64() / passes, Traffic::new(outputs)));
        }
    }
}

/// The nearest-rank percentile, in seconds. `times` must not be empty.
fn percentile(times: &mut [Duration], percent: usize) -> f64 {
    times.sort_unstable();
    times[(times.len() * percent).div_ceil(100) - 1].as_secs_f64()
}
