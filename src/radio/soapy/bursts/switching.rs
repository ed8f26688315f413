//! The time that a half-duplex device takes to switch between receive and transmit.
//!
//! The device has no clock, so the host times how long the driver blocks while it stops one stream
//! and starts the next. That depends on the library, the firmware and the bus.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use anyhow::Result;

/// The length of the median filter, which rejects the outliers of a busy host. Chosen by hand.
pub(crate) const KEPT: usize = 5;

#[derive(Clone, Default)]
pub(crate) struct Switching {
    recent: VecDeque<Duration>,
}

impl Switching {
    pub(crate) fn measure(&mut self, switch: impl FnOnce() -> Result<()>) -> Result<()> {
        let began = Instant::now();
        switch()?;
        if self.recent.len() == KEPT {
            self.recent.pop_front();
        }
        self.recent.push_back(began.elapsed());
        Ok(())
    }

    /// The median.
    pub(crate) fn time(&self) -> Duration {
        let mut sorted = Vec::from(self.recent.clone());
        sorted.sort();
        sorted.get(sorted.len() / 2).copied().unwrap_or_default()
    }
}
