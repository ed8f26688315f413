//! Prediction from the downlink, on crystals whose frequency jumps.

use super::*;
use crate::link::precoding::precoding_plan::Predictor;
use crate::link::precoding::{DownlinkPhase, GainMismatch, PrecodingPlan};
use crate::modem::TrailerSize;
use crate::units::PowerRatio;

/// Downlinks start on whole symbols: one every 347.
const DOWNLINKS: i64 = 347 * 144;

/// The path back from the relay: the crystals' offset and the delay's drift are reversed.
fn reversed(path: Path) -> Path {
    Path {
        phase: 0.123 - path.phase,
        delay: 31.4,
        cfo: -path.cfo,
        ..path
    }
}

fn hear(tracker: &mut DownlinkPhase, path: Path, number: i64) {
    let sent = Sent {
        start: SampleTime(number * DOWNLINKS),
        ..Sent::plain(0)
    };
    let path = reversed(path);
    path.receive(&sent, path.arrival(&sent), |burst| {
        tracker.track(burst, Tuning::default())
    });
}

#[test]
fn the_predicted_phase_turns_with_the_relays_carrier_although_downlinks_are_missed() {
    let mut tracker = DownlinkPhase::default();
    assert_eq!(tracker.predict(SampleTime(0)), None);
    (0..10).for_each(|number| hear(&mut tracker, PATHS.a, number));
    let first = tracker.predict(SampleTime(500_000)).unwrap();
    (14..16).for_each(|number| hear(&mut tracker, PATHS.a, number));
    let second = tracker.predict(SampleTime(800_250)).unwrap();
    // 300,250 samples at 0.0013 cycles each are 390.325 cycles.
    assert!(((second.start - first.start).rem_euclid(1.0) - 0.675).abs() < 0.003);
    assert!((second.slope.0 + PATHS.a.cfo).abs() < 2e-8);
}

#[test]
fn users_who_add_the_downlinks_phase_stay_aligned_when_a_crystal_moves_after_the_last_uplink() {
    let mut users = PerUser::from_fn(|_| DownlinkPhase::default());
    let mut trackers = PerUser::both(None);
    for (round, user) in (0..12).flat_map(|round| User::BOTH.map(|user| (round, user))) {
        hear(&mut users[user], PATHS[user], round);
        let (path, sent) = (PATHS[user], Sent::plain(round + 1));
        let applied = Precompensation {
            downlink_phase: users[user].predict(sent.start).map(|ramp| (ramp, ROUND)),
            ..sent.precompensation()
        };
        path.receive(&sent, path.arrival(&sent), |burst| {
            ChannelTracker::update(&mut trackers[user], burst, &applied, Tuning::default())
        });
    }
    let (trackers, due) = (trackers.map(Option::unwrap), SampleTime(15 * ROUND));
    let mut plan = PrecodingPlan::new(
        trackers.each_ref(),
        NOISE,
        PowerRatio(1.0),
        TrailerSize::LARGEST,
        due,
    );
    // B's crystal turns by 60 degrees, which only B sees in time.
    let mut paths = PATHS;
    paths.b.phase += 1.0 / 6.0;
    for (number, user) in (13..15).flat_map(|number| User::BOTH.map(|user| (number, user))) {
        hear(&mut users[user], paths[user], number);
    }
    let errors = Predictor::BOTH.map(|predictor| {
        plan.predictor = predictor;
        let feedback = plan.feedback(PerUser::both(due));
        let arrives = PerUser::from_fn(|user| {
            let start = feedback.commands[user].stamp.start_near(due);
            let resolved = feedback.resolved(user, users[user].predict(start)).unwrap();
            paths[user].response(&Sent::obeying(&resolved, user, due), 20_000, due + 20_000)
        });
        GainMismatch::between(arrives.each_ref(), PowerRatio(1.0))
            .degrees()
            .0
    });
    assert!(
        (errors[0] - 60.0).abs() < 3.0 && errors[1] < 3.0,
        "{errors:?}"
    );
}
