//! A device's frequency reference and its time.

use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::board::Board;

/// The reference PLL gets one second to lock. Chosen by hand: a longer wait only delays the error
/// for a missing cable.
const LOCK_CHECKS: u32 = 20;
const LOCK_CHECK_PERIOD: Duration = Duration::from_millis(50);

/// Comes before all other settings, since they derive from this clock.
pub(crate) fn set_clock_source(board: &Board, source: &str) -> Result<()> {
    let device = &board.device;
    board.select("clock_source", source, device.list_clock_sources()?, || {
        device.set_clock_source(source)?;
        device.get_clock_source()
    })?;
    if source == "internal" || !device.list_sensors()?.iter().any(|s| s == "ref_locked") {
        return Ok(());
    }
    for _ in 0..LOCK_CHECKS {
        if device.read_sensor("ref_locked")? == "true" {
            return Ok(());
        }
        thread::sleep(LOCK_CHECK_PERIOD);
    }
    bail!(
        "this {} does not lock to its {source} reference; check the 10 MHz cable, or remove \
         clock_source",
        board.model
    )
}

/// Comes after all other settings, since a new clock or rate loses the time.
pub(crate) fn set_time_source(board: &Board, source: &str) -> Result<()> {
    let device = &board.device;
    board.select("time_source", source, device.list_time_sources()?, || {
        device.set_time_source(source)?;
        device.get_time_source()
    })?;
    if ["none", "internal"].contains(&source) {
        return Ok(());
    }
    // Plain "PPS" would return at once, and the clock would then jump under the running streams.
    device
        .set_hardware_time(Some("UNKNOWN_PPS"), 0)
        .context("no pulse per second arrives; check the PPS cable, or remove time_source")
}
