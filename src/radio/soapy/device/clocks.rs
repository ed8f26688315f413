//! A device's frequency reference and its time.

use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};

use super::board::Board;

/// The reference PLL gets one second to lock. Chosen by hand: a longer wait only delays the error
/// for a missing cable.
const LOCK_CHECKS: u32 = 20;
const LOCK_CHECK_PERIOD: Duration = Duration::from_millis(50);

/// Comes before all other settings, since they derive from this clock. Returns a warning if the
/// reference may not do what is meant.
pub(crate) fn set_clock_source(board: &Board, source: &str) -> Result<Option<String>> {
    let (device, model) = (&board.device, &board.model);
    board.select("clock_source", source, device.list_clock_sources()?, || {
        device.set_clock_source(source)?;
        device.get_clock_source()
    })?;
    if source == "internal" {
        return Ok(None);
    }
    if !device.list_sensors()?.iter().any(|s| s == "ref_locked") {
        return Ok(Some(format!(
            "this {model} cannot tell whether it has locked to its {source} reference; a user \
             warns once it has run, if its carrier was not the relay's"
        )));
    }
    for _ in 0..LOCK_CHECKS {
        if device.read_sensor("ref_locked")? == "true" {
            return Ok(is_steered(board).then(|| {
                format!(
                    "a {model} follows its reference only ten times a second, so its phase still \
                     wanders; `pnc calibrate` says how well the users can be aligned"
                )
            }));
        }
        thread::sleep(LOCK_CHECK_PERIOD);
    }
    bail!(
        "this {model} does not lock to its {source} reference; check the 10 MHz cable, or remove \
         clock_source"
    )
}

/// Comes after all other settings, since a new clock or rate loses the time. Returns a warning if
/// the source was left out.
pub(crate) fn set_time_source(board: &Board, source: &str) -> Result<Option<String>> {
    let device = &board.device;
    if is_steered(board) && source == "external" && device.get_clock_source()? == "external" {
        return Ok(Some(format!(
            "time_source is ignored, since this {} has one input, which takes the 10 MHz; the \
             link needs no pulse",
            board.model
        )));
    }
    board.select("time_source", source, device.list_time_sources()?, || {
        device.set_time_source(source)?;
        device.get_time_source()
    })?;
    if ["none", "internal"].contains(&source) {
        return Ok(None);
    }
    // Plain "PPS" would return at once, and the clock would then jump under the running streams.
    if let Err(cause) = device.set_hardware_time(Some("UNKNOWN_PPS"), 0) {
        // UHD's error names the PPS if that is what it waited for.
        let problem = match cause.message.contains("PPS") {
            true => "no pulse per second arrives; check the PPS cable, or remove time_source",
            false => "cannot set the device's time",
        };
        return Err(cause).context(problem);
    }
    Ok(None)
}

fn is_steered(board: &Board) -> bool {
    board.driver.steered_models.contains(&board.model.as_str())
}
