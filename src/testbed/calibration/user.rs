//! A user's part: it transmits only in answer to the relay.

use anyhow::{Result, ensure};

use super::beacon::{Beacon, Reply};
use super::calibrator::{Calibrator, Finding};
use super::schedule::BEACON_ROOM;
use crate::units::User;

/// More rounds than the relay takes from its least gain to its most.
const RISING: i64 = 40;

pub(super) fn follow(mut node: Calibrator, user: User) -> Result<Finding> {
    let schedule = node.schedule;
    let (mut replied, mut trial, mut is_settled) = (None, None, false);
    let (mut progress, mut adjusted) = (node.port.now(), node.port.now());
    loop {
        for heard in node.port.listen()? {
            match heard.beacon {
                Beacon::Call {
                    round,
                    heard: levels,
                    is_fixed,
                } => {
                    let start = heard.arrival + schedule.reply(user);
                    let mut has_moved = false;
                    is_settled |= is_fixed;
                    if !is_settled {
                        has_moved |= node.adjust_rx(Some(heard.level), start + BEACON_ROOM)?;
                    }
                    if !is_settled && replied == Some(round.wrapping_sub(1)) {
                        has_moved |= node.adjust_tx(levels[user])?;
                    }
                    if levels[user].is_some() || replied.is_none() {
                        progress = heard.arrival;
                    }
                    let reply = Reply {
                        round,
                        snr: heard.snr,
                        is_steady: levels[user].is_some() && !has_moved,
                        least_latency: node.least_latency,
                        trial,
                    };
                    node.port
                        .send(&[(start, Beacon::Reply(reply))], schedule.turn)?;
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
                    (progress, is_settled) = (node.port.now(), true);
                }
                Beacon::Done { latency } if trial.is_some() => return Ok(node.finding(latency)),
                _ => {}
            }
        }
        // What is measured must span a whole round, or a call too loud to decode could be missed.
        let now = node.port.now();
        if now - adjusted > schedule.round() + 2 * schedule.turn {
            adjusted = now;
            match is_settled {
                true => drop(node.port.take_levels(now)),
                false => drop(node.adjust_rx(None, now + schedule.turn / 2)?),
            }
        }
        if node.is_tired(progress, RISING) {
            ensure!(
                replied.is_some(),
                "it never heard the relay; check the cables and that the relay calibrates too, or \
                 allow the relay more gain"
            );
            return Err(node.unheard("the relay"));
        }
    }
}
