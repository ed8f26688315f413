//! Sets a device up to receive on two antennas.

use anyhow::Result;
use soapysdr::{Args, Direction};

use super::board::Board;
use super::rf_chain::RfChain;
use crate::error::bad_input;
use crate::radio::device::DeviceSettings;
use crate::radio::soapy::drivers::TwoChannels;
use crate::units::{Hertz, Tuning};

const MASTER_CLOCK: &str = "master_clock_rate";

/// The greatest ratio of a master clock to a sample rate that is chosen, as a power of two.
const MAX_OCTAVES: f64 = 8.0;

/// Opens a relay's device for two antennas, or says why it cannot have them.
pub(crate) fn open(settings: &DeviceSettings, link: Tuning) -> Result<Board> {
    let board = Board::open("device", &settings.device)?;
    let rules = rules(&board, settings)?;
    let Some(limit) = rules.master_clock_limit else {
        return Ok(board);
    };
    let (model, rate) = (
        board.model.clone(),
        settings.device_rate.unwrap_or(link.sample_rate),
    );
    let given = Args::from(settings.device.as_str())
        .get(MASTER_CLOCK)
        .map(|it| it.trim().parse().map_or(limit, Hertz));
    let fastest = given.unwrap_or(rate);
    if fastest > limit {
        let what = given.map_or("its sample rate", |_| MASTER_CLOCK);
        return Err(bad_input!(
            "device has {what} at {fastest}, but with two antennas this {model} allows at most {limit}"
        ));
    }
    if given.is_some() {
        return Ok(board);
    }
    // The clock can be fixed only as the device opens, and the model is known only afterwards.
    drop(board);
    let clock = master_clock(rate, limit);
    Board::open(
        "device",
        &format!("{},{MASTER_CLOCK}={}", settings.device, clock.0),
    )
}

/// The rate times the greatest power of two that stays within the limit.
fn master_clock(rate: Hertz, limit: Hertz) -> Hertz {
    Hertz(rate.0 * (limit.0 / rate.0).log2().floor().min(MAX_OCTAVES).exp2())
}

fn rules(board: &Board, settings: &DeviceSettings) -> Result<TwoChannels> {
    let (model, cure) = (
        &board.model,
        "use a B210 or a LimeSDR-USB, or set link.antennas to 1",
    );
    if board.device.num_channels(Direction::Rx)? < 2 {
        return Err(bad_input!(
            "device is a {model}, which has one receive channel, but link.antennas is 2; {cure}"
        ));
    }
    if settings.channel > 1 {
        return Err(bad_input!(
            "channel is {}, but two antennas are on channels 0 and 1",
            settings.channel
        ));
    }
    match board.driver.two_channels {
        Some(rules) if board.has_clock()? => Ok(rules),
        _ => Err(bad_input!(
            "device is a {model}, which has no usable timestamps on two channels, but link.antennas is 2; {cure}"
        )),
    }
}

/// A chain with the other channel beside it, if this direction needs that. The second receiver has
/// the first one's settings. A second transmitter has the least gain, and sends only zeros.
pub(crate) fn configure(
    board: &Board,
    direction: Direction,
    settings: &DeviceSettings,
    link: Tuning,
) -> Result<RfChain> {
    let is_needed = direction == Direction::Rx || rules(board, settings)?.needs_two_transmitters;
    let other = DeviceSettings {
        channel: settings.channel ^ 1,
        tx_gain: None,
        ..settings.clone()
    };
    let second = is_needed
        .then(|| RfChain::configure(board, direction, &other, link))
        .transpose()?;
    let mut chain = RfChain::configure(board, direction, settings, link)?;
    chain.second = second.map(Box::new);
    Ok(chain)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_master_clock_is_the_highest_power_of_two_times_the_rate_that_fits() {
        let clocks =
            [1e6, 5e6, 20e6, 30.72e6, 50e3].map(|rate| master_clock(Hertz(rate), Hertz(30.72e6)).0);
        assert_eq!(clocks, [16e6, 20e6, 20e6, 30.72e6, 12.8e6]);
    }
}
