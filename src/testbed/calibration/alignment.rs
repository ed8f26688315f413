//! Whether these radios can be aligned: the gain to expect, and what would raise it.

use std::time::Duration;

use serde::Serialize;

use super::calibrator::NodeCalibration;
use crate::link::aligned_gain;
use crate::units::{Degrees, Hertz, Snr, Tuning};

/// About what collisions gain without alignment, on a still channel from 10 to 20 dB.
const UNALIGNED_GAIN: f64 = 1.1;

/// The highest sample rate that is proposed. Few hosts keep up with more.
const HIGHEST_RATE: Hertz = Hertz(10e6);

/// The wander of radios that share a reference, in 50 ms.
const LOCKED_WANDER: Degrees = Degrees(2.0);

/// A change that gains less than this is not worth naming.
const NOTICEABLE: f64 = 0.02;

/// A change to the testbed, and the gain with it.
#[derive(Debug, Serialize)]
pub(crate) struct Improvement {
    pub(crate) change: String,
    pub(crate) gain: f64,
}

#[derive(Debug, Serialize)]
pub(crate) struct AlignmentOutlook {
    /// How far the phase between the users wanders from its prediction in 50 ms.
    pub(crate) wander_degrees: Degrees,
    /// The SNR of the weakest path.
    pub(crate) snr_db: Snr,
    /// PNC's goodput over an XOR relay's, as estimated for `rate = "auto"`.
    pub(crate) expected_gain: f64,
    /// The best comes first.
    pub(crate) improvements: Vec<Improvement>,
}

impl AlignmentOutlook {
    /// `None` unless the relay is among the nodes, and has timed bursts.
    pub(crate) fn of(findings: &[NodeCalibration], tuning: Tuning) -> Option<Self> {
        let relay = findings.iter().find(|node| node.wander.is_some())?;
        let snr = findings.iter().map(|node| node.snr_db.0).reduce(f64::min)?;
        Some(Self::new(relay.wander?, Snr(snr), tuning, relay.latency))
    }

    fn new(wander: Degrees, snr: Snr, tuning: Tuning, latency: Duration) -> Self {
        let gain = |wander, tuning, latency| {
            aligned_gain(wander, snr, tuning, latency).max(UNALIGNED_GAIN)
        };
        let sample_rate = Hertz((5.0 * tuning.sample_rate.0).min(HIGHEST_RATE.0));
        let changes = [
            (
                "one reference for all radios, and nothing moving".to_owned(),
                gain(LOCKED_WANDER, tuning, latency),
            ),
            (
                format!("a sample_rate of {} MS/s", sample_rate.0 / 1e6),
                gain(
                    wander,
                    Tuning {
                        sample_rate,
                        ..tuning
                    },
                    latency,
                ),
            ),
            (
                "half the carrier frequency".to_owned(),
                gain(Degrees(wander.0 / 2.0), tuning, latency),
            ),
            (
                "half the latency".to_owned(),
                gain(wander, tuning, latency / 2),
            ),
        ];
        let expected_gain = gain(wander, tuning, latency);
        let worthwhile = changes
            .into_iter()
            .filter(|(_, gain)| *gain > expected_gain + NOTICEABLE);
        let mut improvements: Vec<_> = worthwhile
            .map(|(change, gain)| Improvement { change, gain })
            .collect();
        improvements.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        Self {
            wander_degrees: wander,
            snr_db: snr,
            expected_gain,
            improvements,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outlook(wander: f64) -> AlignmentOutlook {
        AlignmentOutlook::new(
            Degrees(wander),
            Snr(14.0),
            Tuning::default(),
            Duration::from_millis(10),
        )
    }

    #[test]
    fn locked_radios_need_no_advice() {
        let locked = outlook(2.0);
        assert!(
            locked.expected_gain > 1.4 && locked.improvements.is_empty(),
            "{locked:?}"
        );
    }

    #[test]
    fn free_crystals_are_told_of_a_reference_first_and_then_of_a_higher_sample_rate() {
        let changes: Vec<_> = outlook(10.0)
            .improvements
            .into_iter()
            .map(|it| it.change)
            .collect();
        assert!(
            changes[0].contains("reference") && changes[1].contains("5 MS/s"),
            "{changes:?}"
        );
    }

    #[test]
    fn radios_that_cannot_align_still_gain_by_unaligned_collisions() {
        assert_eq!(outlook(90.0).expected_gain, 1.1);
    }
}
