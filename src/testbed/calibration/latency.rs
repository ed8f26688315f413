//! Searches for the lowest workable latency, in whole milliseconds.

use std::time::Duration;

/// A host that is late with this much is too slow for the sample rate.
const MAX_LATENCY_MS: u64 = 1000;

/// The search ends when its interval is within 1/8 of the latency. Chosen by hand: each halving
/// costs one more trial.
const RESOLUTION: u64 = 8;

/// Exponential search: doubles the latency until a trial passes, and then bisects.
pub(super) struct LatencySearch {
    first: u64,
    /// The greatest that failed, or that the buffers rule out.
    failed: u64,
    passed: Option<u64>,
}

impl LatencySearch {
    /// Every latency tried is over `least`.
    pub(super) fn new(least: Duration, first: Duration) -> Self {
        let failed = least.as_millis() as u64;
        Self {
            first: (first.as_millis() as u64).max(failed + 1),
            failed,
            passed: None,
        }
    }

    pub(super) fn next(&self) -> Option<Duration> {
        let millis = match self.passed {
            None if self.failed < self.first => Some(self.first),
            None => (self.failed < MAX_LATENCY_MS).then(|| (2 * self.failed).min(MAX_LATENCY_MS)),
            Some(passed) => (passed - self.failed > (passed / RESOLUTION).max(1))
                .then(|| passed.midpoint(self.failed)),
        };
        millis.map(Duration::from_millis)
    }

    pub(super) fn update(&mut self, latency: Duration, has_passed: bool) {
        match has_passed {
            true => self.passed = Some(latency.as_millis() as u64),
            false => self.failed = latency.as_millis() as u64,
        }
    }

    pub(super) fn least(&self) -> Option<Duration> {
        self.passed.map(Duration::from_millis)
    }
}

/// Adds 20%, since a short trial misses a host's rarer delays. Chosen by hand.
pub(super) fn with_margin(least: Duration) -> Duration {
    let millis = least.as_millis() as u64;
    Duration::from_millis(millis + millis.div_ceil(5))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn the_search_ends_just_above_what_the_host_needs(
            (least, first, needed) in (0..200u64, 0..300u64, 0..1200u64),
        ) {
            let mut search = LatencySearch::new(Duration::from_millis(least), Duration::from_millis(first));
            let mut trials = 0;
            while let Some(latency) = search.next() {
                search.update(latency, latency >= Duration::from_millis(needed));
                trials += 1;
                prop_assert!(trials <= 14);
            }
            let lowest = needed.max(least + 1);
            match search.least().map(|it| it.as_millis() as u64) {
                Some(found) => prop_assert!(found >= lowest && found - lowest <= found / 8),
                None => prop_assert!(needed > 1000),
            }
        }
    }
}
