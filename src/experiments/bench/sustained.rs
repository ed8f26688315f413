//! The highest sample rate that each whole node keeps up with on this host.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use anyhow::Result;
use cpu_time::ProcessTime;
use serde::Serialize;

use super::playback;
use super::run::{RecordedRun, TIMED_USER};
use crate::channel::FrequencyReference;
use crate::link::{Link, LinkSettings, Timing};
use crate::radio::{ChannelSettings, DestinationChannel};
use crate::units::{Hertz, Snr, Station, Tuning};
use crate::wire::RateMode;

/// A quick estimate sends files of this size for each bit/s/Hz of capacity: about 20 rounds.
const QUICK_BYTES_PER_BIT: f64 = 10_000.0;
const QUICK_SEED: u64 = 1;

/// The speed of one whole node: receiver, link layer and transmitter, with no radio driver.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct NodeSpeed {
    /// All samples of the run, idle ones included, over the CPU time of all threads.
    pub(crate) samples_per_cpu_second: f64,
    /// The same over the wall time, with all cores free to help.
    pub(crate) samples_per_wall_second: f64,
}

impl NodeSpeed {
    /// Plays the run to one node, again and again for this much CPU time.
    pub(super) fn measure(run: &RecordedRun, station: Station, duration: Duration) -> Result<Self> {
        let span = run.recording(station)?.span();
        let (cpu, wall, mut samples) = (ProcessTime::now(), Instant::now(), 0.0);
        while samples == 0.0 || cpu.elapsed() < duration {
            playback::to_node(run, station)?;
            samples += (span.end - span.start) as f64;
        }
        Ok(Self {
            samples_per_cpu_second: samples / cpu.elapsed().as_secs_f64(),
            samples_per_wall_second: samples / wall.elapsed().as_secs_f64(),
        })
    }

    /// Several cores make a node faster than its CPU time says. It is slower only while other
    /// programs take them, which is no property of the host.
    pub(super) fn sustained(self) -> Hertz {
        Hertz(
            self.samples_per_cpu_second
                .max(self.samples_per_wall_second),
        )
    }
}

/// For each role, the highest sample rate that it keeps up with when it has the host to itself.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct SustainedRates {
    pub(crate) relay: Hertz,
    pub(crate) user: Hertz,
    /// Only on a link that has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) destination: Option<Hertz>,
}

impl SustainedRates {
    /// A quick estimate for a link, from a short run on the default channel.
    ///
    /// Adaptive rates are timed at a low SNR, where their decoders work hardest. A fixed rate is timed
    /// at a high SNR, where it is sure to decode; near its threshold it is several times slower.
    ///
    /// It fails if the run takes longer than `limit`, as it may on a link that decodes nothing.
    pub(crate) fn estimate(settings: &LinkSettings, limit: Duration) -> Result<Self> {
        let link = Link::new(settings, Timing::default(), Tuning::default())?;
        let is_adaptive = link.modes().rate_mode() == RateMode::Adaptive;
        let channel = ChannelSettings {
            snr: Snr(if is_adaptive { 6.0 } else { 35.0 }),
            reference: FrequencyReference::Shared,
            destination: link.has_destination().then(DestinationChannel::default),
            ..ChannelSettings::default()
        };
        let bits = if is_adaptive {
            2.0
        } else {
            link.top_efficiency()
        };
        let bytes = (QUICK_BYTES_PER_BIT * bits) as usize;
        let run = stopping_after(limit, |stop| {
            RecordedRun::with_file_size(&link, &channel, QUICK_SEED, bytes, stop)
        })?;
        let of =
            |station| NodeSpeed::measure(&run, station, Duration::ZERO).map(NodeSpeed::sustained);
        Ok(Self {
            relay: of(Station::Relay)?,
            user: of(TIMED_USER)?,
            destination: (link.has_destination().then(|| of(Station::Destination))).transpose()?,
        })
    }

    /// What to tell someone who asks this `station` for a higher sample rate than it sustains.
    pub(crate) fn warning(&self, station: Station, asked: Hertz) -> Option<String> {
        let sustained = match station {
            Station::Relay => self.relay,
            Station::User(_) => self.user,
            Station::Destination => self.destination?,
        };
        (asked.0 > sustained.0).then(|| {
            format!(
                "sample_rate is {:.1} MS/s, but this host runs this node at up to about {:.1} MS/s; \
                 lower sample_rate, or use a faster host",
                asked.0 / 1e6,
                sustained.0 / 1e6
            )
        })
    }
}

/// Runs `work`, and raises the flag that it is given if it has not ended within `limit`.
fn stopping_after<T>(limit: Duration, work: impl FnOnce(&Arc<AtomicBool>) -> T) -> T {
    let (stop, (running, ended)) = (&Arc::<AtomicBool>::default(), mpsc::channel::<()>());
    std::thread::scope(move |scope| {
        scope.spawn(move || {
            // The wait ends early when `running` is dropped.
            let _ = ended.recv_timeout(limit);
            stop.store(true, Ordering::SeqCst);
        });
        let result = work(stop);
        drop(running);
        result
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::User;

    #[test]
    fn only_a_role_that_is_too_slow_is_warned() {
        let rates = SustainedRates {
            relay: Hertz(8e6),
            user: Hertz(25e6),
            destination: None,
        };
        let warning = rates.warning(Station::Relay, Hertz(20e6)).unwrap();
        assert!(
            warning.contains("20.0 MS/s") && warning.contains("8.0 MS/s"),
            "{warning}"
        );
        assert_eq!(rates.warning(Station::User(User::B), Hertz(20e6)), None);
        assert_eq!(rates.warning(Station::Relay, Hertz(8e6)), None);
    }

    #[test]
    fn every_node_of_a_link_with_a_destination_gets_through_its_recording() {
        let link = crate::link::tests::network::link_of("--scheme marc --rate auto");
        let rates = SustainedRates::estimate(link.settings(), Duration::from_secs(3600)).unwrap();
        assert!(rates.destination.is_some_and(|rate| rate.0.is_normal()));
    }

    #[test]
    fn an_estimate_that_is_out_of_time_fails() {
        let link = crate::link::tests::network::link_of("--modulation 64qam --rate 5/6");
        assert!(SustainedRates::estimate(link.settings(), Duration::ZERO).is_err());
    }
}
