//! What a plan's commands do on the true channel.

use super::*;
use crate::link::precoding::precoding_plan::Predictor;
use crate::link::precoding::{GainMismatch, PrecodingPlan};
use crate::modem::TrailerSize;
use crate::units::PowerRatio;

const DUE: SampleTime = SampleTime(13 * ROUND);

fn plan(paths: PerUser<Path>, ratio: f64, room: TrailerSize) -> PrecodingPlan {
    let trackers = paths.map(|path| path.tracker());
    PrecodingPlan::new(
        trackers.each_ref(),
        NOISE,
        PowerRatio(ratio),
        room,
        SampleTime(0),
    )
}

fn expected(plan: &PrecodingPlan, time: SampleTime) -> GainMismatch {
    plan.expected(Predictor::Uplink, plan.horizon(time, 0))
        .unwrap()
}

#[test]
fn users_who_obey_the_commands_arrive_through_one_channel_for_the_whole_burst() {
    for ratio in [1.0, 4.0] {
        let plan = plan(PATHS, ratio, TrailerSize::LARGEST);
        let mut feedback = plan.feedback(PerUser::both(DUE));
        feedback.encode();
        for position in [0, 40_000] {
            let PerUser { a, b } = PerUser::from_fn(|user| {
                let sent = Sent::obeying(&feedback, user, DUE);
                PATHS[user].response(&sent, position, DUE + position as i64)
            });
            // An error of 0.002 is a phase error of 2.6 degrees.
            let errors = [a.scaled(ratio.sqrt().recip() as f32), plan.precoded.common]
                .map(|other| relative_error(&other, &b));
            assert!(
                errors.iter().all(|&error| error < 2e-3),
                "{errors:?} at {position}"
            );
        }
    }
}

#[test]
fn on_flat_channels_only_the_user_who_is_too_strong_backs_off() {
    // A is the stronger by 6.02 dB.
    let paths = PerUser {
        a: Path {
            echoes: [2.0, 0.0, 0.0],
            ..PATHS.a
        },
        b: Path {
            echoes: [1.0, 0.0, 0.0],
            ..PATHS.b
        },
    };
    for (ratio, expected) in [(1.0, [6.02, 0.0]), (4.0, [0.0, 0.0]), (8.0, [0.0, 3.01])] {
        let feedback = plan(paths, ratio, TrailerSize::LARGEST).feedback(PerUser::both(DUE));
        for user in User::BOTH {
            let backoff = feedback.commands[user].backoff.0;
            assert!(
                (backoff - expected[user as usize]).abs() < 0.05,
                "{backoff} at {ratio}"
            );
        }
    }
}

#[test]
fn feedback_is_coarsened_to_fit_its_room_and_the_plan_expects_the_larger_error() {
    let small = TrailerSize::for_bytes(1);
    let [coarse, fine] = [small, TrailerSize::LARGEST].map(|room| plan(PATHS, 1.0, room));
    let size = |plan: &PrecodingPlan| {
        TrailerSize::for_bytes(plan.feedback(PerUser::both(DUE)).encode().len())
    };
    assert!(size(&coarse) == small && size(&fine) > small);
    assert!(coarse.wanted() == fine.wanted() && fine.wanted() >= size(&fine));
    assert!(expected(&coarse, DUE) > expected(&fine, DUE));
}

#[test]
fn the_expected_mismatch_starts_at_the_oscillators_jitter_and_grows_with_the_lag() {
    let plan = plan(PATHS, 1.0, TrailerSize::LARGEST);
    let [soon, late] =
        [10, 100].map(|round| expected(&plan, SampleTime(round * ROUND)).degrees().0);
    // Two jitters of 1.4 degrees make 1.98.
    assert!(
        (1.98..3.0).contains(&soon) && late > 2.0 * soon,
        "{soon}, {late}"
    );
}
