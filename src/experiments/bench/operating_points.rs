//! Times the relay's receiver where `--rate auto` works: near each code's threshold.

use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::recording::Recording;
use super::relay::time_receiver;
use crate::channel::FrequencyReference;
use crate::link::{Link, LinkSettings, Precoding, Timing};
use crate::radio::ChannelSettings;
use crate::scheme::Rate;
use crate::units::{Snr, Tuning};

/// The SNRs that may be asked for. Below them, an exchange may not get through.
pub(crate) const SNRS_DB: RangeInclusive<f64> = 0.0..=40.0;

#[derive(Serialize)]
pub(crate) struct OperatingPoints {
    #[serde(rename = "relay_operating_points")]
    pub(crate) points: Vec<Point>,
    #[serde(rename = "relay_worst_samples_per_second")]
    pub(crate) worst_samples_per_second: f64,
}

#[derive(Serialize)]
pub(crate) struct Point {
    pub(crate) snr_db: Snr,
    /// Whether the nodes share a reference, and the relay may align the users.
    aligned: bool,
    /// Samples within uplink bursts, per CPU-second.
    pub(crate) samples_per_second: f64,
    /// The same with the samples between those bursts.
    air_samples_per_second: f64,
}

impl OperatingPoints {
    pub(crate) fn measure(snrs: &[f64], duration: Duration, seed: u64) -> Result<Self> {
        let both_ways = |&snr| [false, true].map(|aligned| (Snr(snr), aligned));
        let measure = |(snr, aligned)| Point::measure(snr, aligned, duration, seed);
        let points = snrs.iter().flat_map(both_ways).map(measure);
        let points = points.collect::<Result<Vec<_>>>()?;
        let speeds = points.iter().map(|point| point.samples_per_second);
        Ok(Self {
            worst_samples_per_second: speeds.fold(f64::INFINITY, f64::min),
            points,
        })
    }
}

impl Point {
    fn measure(snr: Snr, aligned: bool, duration: Duration, seed: u64) -> Result<Self> {
        let mut settings = LinkSettings::default();
        settings.scheme.rate = Some(Rate::AUTO);
        if !aligned {
            settings.precoding = Some(Precoding::Off);
        }
        let link = Link::new(&settings, Timing::default(), Tuning::default())?;
        let mut channel = ChannelSettings {
            snr,
            ..ChannelSettings::default()
        };
        if aligned {
            channel.reference = FrequencyReference::Shared;
        }
        let recording = Recording::make(&link, &channel, seed)?;
        let (seconds, traffic) = time_receiver(&link, &recording, duration)?;
        let span = recording.span();
        Ok(Self {
            snr_db: snr,
            aligned,
            samples_per_second: traffic.uplink_samples() as f64 / seconds,
            air_samples_per_second: (span.end - span.start) as f64 / seconds,
        })
    }
}
