//! Converts between a device's timestamps and sample indices.

use anyhow::{Context, Result};
use soapysdr::Device;

use super::board::CHECK_CABLE;
use super::rf_chain::RfChain;
use crate::radio::soapy::drivers::Timestamps;
use crate::units::Hertz;

/// index = (time - origin) * rate. The origin is recent, since a GPS time in nanoseconds does not
/// fit exactly in an f64.
#[derive(Clone)]
pub(crate) struct Timebase {
    device: Device,
    origin_ns: i64,
    rate: Hertz,
}

impl Timebase {
    /// Returns `None` for a device whose clock cannot be read. Call it after setting the stream up,
    /// which may reset that clock.
    pub(crate) fn starting_now(chain: &RfChain) -> Result<Option<Self>> {
        let board = &chain.board;
        if board.driver.timestamps == Timestamps::InBuffers || !board.has_clock()? {
            return Ok(None);
        }
        Ok(Some(Self::starting_at(chain, read(&board.device)?)))
    }

    pub(crate) fn starting_at(chain: &RfChain, origin_ns: i64) -> Self {
        Self {
            device: chain.board.device.clone(),
            origin_ns,
            rate: chain.timestamp_rate,
        }
    }

    /// The same origin, at the sample rate of another chain of the device.
    pub(crate) fn of(&self, chain: &RfChain) -> Self {
        Self {
            rate: chain.timestamp_rate,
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
