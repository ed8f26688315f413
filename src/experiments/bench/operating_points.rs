//! Times the nodes where `--rate auto` works: near each code's threshold.

use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::relay::time_receiver;
use super::run::{RecordedRun, TIMED_USER};
use super::sustained::{NodeSpeed, SustainedRates};
use crate::channel::FrequencyReference;
use crate::link::{Link, LinkSettings, Precoding, Timing};
use crate::radio::{ChannelSettings, Preset};
use crate::scheme::Rate;
use crate::units::{Antennas, Hertz, Snr, Station, Tuning};

/// The SNRs that may be asked for. Below them, an exchange may not get through.
pub(crate) const SNRS_DB: RangeInclusive<f64> = 0.0..=40.0;

/// What all operating points share.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BenchConditions {
    /// `None` for the default channel.
    pub(crate) preset: Option<Preset>,
    pub(crate) antennas: Antennas,
    /// The CPU time to spend on each figure.
    pub(crate) duration: Duration,
    pub(crate) seed: u64,
}

#[derive(Serialize)]
pub(crate) struct OperatingPoints {
    #[serde(rename = "relay_operating_points")]
    pub(crate) points: Vec<Point>,
    #[serde(rename = "relay_worst_samples_per_second")]
    pub(crate) worst_samples_per_second: f64,
    /// Each role's at its slowest point.
    #[serde(rename = "sustained_sample_rates")]
    pub(crate) sustained: SustainedRates,
}

#[derive(Serialize)]
pub(crate) struct Point {
    pub(crate) snr_db: Snr,
    /// Whether the nodes share a reference, and the relay may align the users.
    aligned: bool,
    /// The relay's receiver: samples within uplink bursts, per CPU-second. With two antennas, a
    /// pair of samples counts as one.
    pub(crate) samples_per_second: f64,
    /// The same with the samples between those bursts.
    air_samples_per_second: f64,
    pub(crate) relay_node: NodeSpeed,
    pub(crate) user_node: NodeSpeed,
    /// Of the exchange that was timed.
    goodput_bps: f64,
}

impl OperatingPoints {
    pub(crate) fn measure(snrs: &[f64], conditions: BenchConditions) -> Result<Self> {
        let both_ways = |&snr| [false, true].map(|aligned| (Snr(snr), aligned));
        let measure = |(snr, aligned)| Point::measure(snr, aligned, conditions);
        let points = snrs.iter().flat_map(both_ways).map(measure);
        let points = points.collect::<Result<Vec<_>>>()?;
        let least = |of: fn(&Point) -> f64| points.iter().map(of).fold(f64::INFINITY, f64::min);
        Ok(Self {
            worst_samples_per_second: least(|point| point.samples_per_second),
            sustained: SustainedRates {
                relay: Hertz(least(|point| point.relay_node.sustained().0)),
                user: Hertz(least(|point| point.user_node.sustained().0)),
                destination: None,
            },
            points,
        })
    }
}

impl Point {
    fn measure(snr: Snr, aligned: bool, conditions: BenchConditions) -> Result<Self> {
        let BenchConditions {
            preset,
            antennas,
            duration,
            seed,
        } = conditions;
        let mut settings = LinkSettings {
            antennas: Some(antennas),
            precoding: (!aligned).then_some(Precoding::Off),
            ..LinkSettings::default()
        };
        settings.scheme.rate = Some(Rate::AUTO);
        let link = Link::new(&settings, Timing::default(), Tuning::default())?;
        let mut channel = ChannelSettings {
            snr,
            ..preset.map(ChannelSettings::from).unwrap_or_default()
        };
        if aligned {
            channel.reference = FrequencyReference::Shared;
        }
        let run = RecordedRun::make(&link, &channel, seed)?;
        let (seconds, traffic) = time_receiver(&run, duration)?;
        let span = run.recording(Station::Relay)?.span();
        Ok(Self {
            snr_db: snr,
            aligned,
            samples_per_second: traffic.uplink_samples() as f64 / seconds,
            air_samples_per_second: (span.end - span.start) as f64 / seconds,
            relay_node: NodeSpeed::measure(&run, Station::Relay, duration)?,
            user_node: NodeSpeed::measure(&run, TIMED_USER, duration)?,
            goodput_bps: run.goodput_bps,
        })
    }
}
