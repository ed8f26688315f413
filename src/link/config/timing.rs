//! The link's timing budget: processing latency, guard times and the timeout.

use std::time::Duration;

use anyhow::Result;

use crate::error::{bad_input, within};
use crate::modem::numerology::SYMBOL;
use crate::units::Tuning;

/// A node's clock advances in steps of this many samples. Chosen by hand: shorter steps cost more
/// calls, and longer ones lengthen the turnaround.
pub(crate) const TICK: i64 = 1024;

/// The software air moves samples in blocks, and needs a few between a burst and its answer.
pub(crate) const MIN_LATENCY: i64 = 4 * TICK;

/// Enough for the round trip of a one-way delay of 2000 samples.
const MIN_SLACK: i64 = 4096;

/// An antenna switch settles in microseconds; this also covers echoes and timing jitter.
const MIN_SWITCH_GAP: i64 = 2 * SYMBOL as i64;

/// This and the next two limits keep every time within its field of the downlink's header.
const MAX_SPAN: i64 = 2_000_000;
const MAX_LATENCY: i64 = 4_000_000;
const MAX_SUPERFRAME: u8 = 128;

/// The default timeout is at least this, so that a link outlasts a host that stalls for a second.
const MIN_TIMEOUT: Duration = Duration::from_secs(3);

/// A duration or a time on the timeline, in OFDM symbols.
pub(crate) type Symbols = u64;

/// Whole symbols that cover this many samples.
pub(crate) fn symbols_covering(samples: i64) -> Symbols {
    (samples.max(0) as u64).div_ceil(SYMBOL as u64)
}

pub(crate) fn samples_in(symbols: Symbols) -> i64 {
    symbols as i64 * SYMBOL as i64
}

/// A link's timing budget. The default suits radios with timed bursts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// The processing time that a node gets from the end of a received burst to the start of its
    /// answer. Anything under 4096 samples is raised to that.
    #[doc(alias = "turnaround")]
    pub latency: Duration,
    /// The guard time on each side of a burst whose timing advance is not yet known. Anything under
    /// 4096 samples is raised to that.
    #[doc(alias = "guard time")]
    pub slack: Duration,
    /// The guard time between downlinks and uplinks, in which a radio switches between sending and
    /// receiving. Anything under 288 samples is raised to that.
    pub switch_gap: Duration,
    /// The number of downlinks that are sent back to back, before their uplinks. With more, the
    /// radios switch less often.
    pub superframe: u8,
    /// The timeout: how long a node goes without progress before it gives up. `None` is the airtime
    /// of 100 full rounds, or more if the latency and the guard times are long, and at least 3 s.
    #[doc(alias = "timeout")]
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
pub(crate) struct TimingBudget {
    pub(crate) latency: i64,
    pub(crate) slack: i64,
    pub(crate) switch_gap: i64,
    pub(crate) superframe: u64,
    pub(crate) timeout: i64,
}

impl Timing {
    /// `full_round` is the airtime of a round in which both users send all that they may.
    pub(super) fn in_samples(self, tuning: Tuning, full_round: i64) -> Result<TimingBudget> {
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
        let usual = (100 * full_round).max(30 * slow_cycle);
        let timeout = tuning.samples(self.patience.unwrap_or(MIN_TIMEOUT));
        let timeout = timeout.max(self.patience.map_or(usual, |_| 0));
        Ok(TimingBudget {
            latency,
            slack,
            switch_gap,
            superframe,
            timeout,
        })
    }
}
