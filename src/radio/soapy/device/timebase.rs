//! Between a device's timestamps and a count of its samples.

use anyhow::{Context, Result};
use soapysdr::Device;

use super::board::CHECK_CABLE;
use super::rf_chain::Side;
use crate::units::Hertz;

/// Counts from a recent moment, since a clock set by GPS is too large for f64.
#[derive(Clone)]
pub(crate) struct Timebase {
    device: Device,
    origin_ns: i64,
    rate: Hertz,
}

impl Timebase {
    /// Gives `None` for a device that has no clock. Setting a stream up may reset one.
    pub(crate) fn starting_now(side: &Side) -> Result<Option<Self>> {
        if !side.board.has_clock()? {
            return Ok(None);
        }
        let device = side.board.device.clone();
        Ok(Some(Self {
            origin_ns: read(&device)?,
            device,
            rate: side.stamp_rate,
        }))
    }

    /// The same origin, in the samples of the device's other side.
    pub(crate) fn of(&self, side: &Side) -> Self {
        Self {
            rate: side.stamp_rate,
            ..self.clone()
        }
    }

    pub(crate) fn index(&self, time_ns: i64) -> i64 {
        ((time_ns - self.origin_ns) as f64 * self.rate.0 / 1e9).round() as i64
    }

    pub(crate) fn now(&self) -> Result<i64> {
        Ok(self.index(read(&self.device)?))
    }

    pub(crate) fn time_ns(&self, index: i64) -> i64 {
        self.origin_ns + (index as f64 * 1e9 / self.rate.0).round() as i64
    }
}

fn read(device: &Device) -> Result<i64> {
    let time = device.get_hardware_time(None);
    time.with_context(|| format!("cannot read the device's clock; {CHECK_CABLE}"))
}
