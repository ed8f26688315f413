//! A user's or a destination's part of the calibration. It transmits only in answer to the relay.

use anyhow::{Result, ensure};

use super::beacon::{Beacon, Reply};
use super::calibrator::{Calibrator, NodeCalibration};
use super::schedule::{BEACON_SLOT, slot_of};
use crate::units::Station;

/// Extra rounds before a timeout: more than the relay needs to ramp from its minimum gain to its
/// maximum.
const RAMP_ROUNDS: i64 = 40;

pub(super) fn calibrate_responder(
    mut node: Calibrator,
    station: Station,
) -> Result<NodeCalibration> {
    let schedule = node.schedule;
    let (mut replied, mut trial, mut is_settled) = (None, None, false);
    let (mut progress, mut adjusted) = (node.transceiver.now(), node.transceiver.now());
    loop {
        for heard in node.transceiver.listen()? {
            match heard.beacon {
                Beacon::Poll {
                    round,
                    heard: levels,
                    is_fixed,
                } => {
                    let start = heard.arrival + schedule.reply(station);
                    let mut has_moved = false;
                    is_settled |= is_fixed;
                    if !is_settled {
                        has_moved |= node.adjust_rx(Some(heard.level), start + BEACON_SLOT)?;
                    }
                    if !is_settled && replied == Some(round.wrapping_sub(1)) {
                        has_moved |= node.adjust_tx(levels[slot_of(station)])?;
                    }
                    if levels[slot_of(station)].is_some() || replied.is_none() {
                        progress = heard.arrival;
                    }
                    let reply = Reply {
                        round,
                        snr: heard.snr,
                        is_steady: levels[slot_of(station)].is_some() && !has_moved,
                        least_latency: node.least_latency,
                        trial,
                    };
                    node.transceiver
                        .send(&[(start, Beacon::Reply(reply))], schedule.turnaround)?;
                    (replied, adjusted) = (Some(round), heard.arrival);
                }
                Beacon::Trial {
                    number,
                    latency,
                    after,
                } if trial.is_none_or(|(tried, _)| tried != number) => {
                    let link = node.testbed.link_with(latency)?;
                    let begins = heard.arrival + link.tuning().samples(after);
                    trial = Some((number, node.try_link(&link, latency, begins)?));
                    (progress, is_settled) = (node.transceiver.now(), true);
                }
                Beacon::Done { latency } if trial.is_some() => return Ok(node.finding(latency)),
                _ => {}
            }
        }
        // The level is measured over a whole round. Otherwise a poll that is too strong to decode
        // could be missed.
        let now = node.transceiver.now();
        if now - adjusted > schedule.round() + 2 * schedule.turnaround {
            adjusted = now;
            match is_settled {
                true => drop(node.transceiver.take_levels(now)),
                false => drop(node.adjust_rx(None, now + schedule.turnaround / 2)?),
            }
        }
        if node.has_timed_out(progress, RAMP_ROUNDS) {
            ensure!(
                replied.is_some(),
                "it never heard the relay; check the cables and that the relay calibrates too, or \
                 allow the relay more gain"
            );
            return Err(node.no_answer_error("the relay"));
        }
    }
}
