//! How much time the nodes allow each other.

use std::time::Duration;

use anyhow::Result;

use crate::error::{bad_input, within};
use crate::modem::numerology::SYMBOL;
use crate::units::Tuning;

/// A node learns the time once in this many samples.
pub(crate) const TICK: i64 = 1024;

/// The software air moves in blocks, and needs a few of them between hearing and answering.
pub(crate) const MIN_LATENCY: i64 = 4 * TICK;

/// Enough for the round trip of a one-way delay of 2000 samples.
const MIN_SLACK: i64 = 4096;

/// An antenna switch settles in microseconds; this also covers echoes and timing jitter.
const MIN_SWITCH_GAP: i64 = 2 * SYMBOL as i64;

/// These keep every offset within its field of the downlink's header.
const MAX_SPAN: i64 = 2_000_000;
const MAX_LATENCY: i64 = 4_000_000;
const MAX_SUPERFRAME: u8 = 128;

/// A length or a place on the timeline, in OFDM symbols.
pub(crate) type Symbols = u64;

/// Whole symbols that cover this many samples.
pub(crate) fn symbols_over(samples: i64) -> Symbols {
    (samples.max(0) as u64).div_ceil(SYMBOL as u64)
}

/// The allowances of a link. The default suits radios with timed bursts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// What a node gets from the end of a received burst to the start of its answer.
    /// At least 4096 samples are allowed.
    pub latency: Duration,
    /// How far early or late a burst may land before its timing is corrected.
    /// At least 4096 samples are allowed.
    pub slack: Duration,
    /// The silence between downlinks and uplinks. At least 288 samples are left.
    pub switch_gap: Duration,
    /// Downlinks that go out together, before their uplinks. More make switching rarer.
    pub superframe: u8,
    /// How long a node goes without progress before it gives up. `None` is 100 full rounds.
    pub patience: Option<Duration>,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            latency: Duration::from_millis(10),
            slack: Duration::ZERO,
            switch_gap: Duration::ZERO,
            superframe: 1,
            patience: None,
        }
    }
}

/// [`Timing`] in samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Allowances {
    pub(crate) latency: i64,
    pub(crate) slack: i64,
    pub(crate) switch_gap: i64,
    pub(crate) superframe: u64,
    pub(crate) patience: i64,
    /// The airtime of a round in which both users send all they may.
    pub(crate) full_round: i64,
}

impl Timing {
    pub(super) fn in_samples(self, tuning: Tuning, full_round: i64) -> Result<Allowances> {
        within(
            "superframe",
            self.superframe.into(),
            1.0..=MAX_SUPERFRAME.into(),
        )?;
        let span = |name: &str, span: Duration, least: i64, most: i64| match tuning.samples(span) {
            samples if samples <= most => Ok(samples.max(least)),
            samples => Err(bad_input!(
                "{name} is {span:?}, which is {samples} samples, but at most {most} are allowed"
            )),
        };
        let latency = span("latency", self.latency, MIN_LATENCY, MAX_LATENCY)?;
        let slack = span("slack", self.slack, MIN_SLACK, MAX_SPAN)?;
        let switch_gap = span("switch-gap", self.switch_gap, MIN_SWITCH_GAP, MAX_LATENCY)?;
        let superframe = u64::from(self.superframe);
        let slow_cycle = 2 * (latency + switch_gap) + 4 * slack * superframe as i64;
        let patience = self
            .patience
            .map_or((100 * full_round).max(30 * slow_cycle), |span| {
                tuning.samples(span)
            });
        Ok(Allowances {
            latency,
            slack,
            switch_gap,
            superframe,
            patience,
            full_round,
        })
    }
}
