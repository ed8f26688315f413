//! What the aligner predicts and reports.

use std::sync::{Arc, LazyLock};

use rand::Rng;

use super::*;
use crate::link::adaptation::AlignmentProspect;
use crate::link::config::{Link, Pipeline};
use crate::link::precoding::{Aligner, ArrivalGains, GainMismatch, PrecodingPlan, UplinkWindow};
use crate::link::tests::network::link_of;
use crate::modem::TrailerSize;
use crate::modem::numerology::CARRIERS;
use crate::testing::rng;

static LINK: LazyLock<Arc<Link>> = LazyLock::new(|| link_of("--precoding auto"));

fn prospect(aligner: &Aligner, round: i64) -> Option<(PrecodingPlan, AlignmentProspect)> {
    let window = UplinkWindow {
        granted: SampleTime(round * ROUND - 10_000),
        start: SampleTime(round * ROUND),
        room: TrailerSize::LARGEST,
        pipeline: Pipeline {
            turnaround: 70,
            fixed_depth: None,
        },
        most_packets: 5,
    };
    aligner.prospect(&LINK, window, 1.0)
}

/// One user's burst of a round. If it is precoded, it obeys the plan.
fn send(
    aligner: &mut Aligner,
    round: i64,
    (user, path): (User, Path),
    plan: Option<&PrecodingPlan>,
    precoded: bool,
) -> Option<ArrivalGains> {
    let due = SampleTime(round * ROUND);
    let (sent, arrival) = match plan.filter(|_| precoded) {
        Some(plan) => (
            Sent::obeying(&plan.feedback(PerUser::both(due)), user, due),
            due,
        ),
        None => (Sent::plain(round), path.arrival(&Sent::plain(round))),
    };
    path.receive(&sent, arrival, |burst| {
        aligner.track(
            Tuning::default(),
            user,
            burst,
            &[NOISE; CARRIERS],
            &sent.precompensation(),
            plan,
        )
    })
}

/// A whole round, in which B's phase is off its path by some degrees.
fn run_round(
    aligner: &mut Aligner,
    round: i64,
    degrees: f64,
    precoded: [bool; 2],
) -> Option<GainMismatch> {
    let plan = prospect(aligner, round).map(|(plan, _)| plan);
    let mut paths = PATHS;
    paths.b.phase += degrees / 360.0;
    let [a, b] = User::BOTH.map(|user| {
        send(
            aligner,
            round,
            (user, paths[user]),
            plan.as_ref(),
            precoded[user as usize],
        )
    });
    aligner.learn(&LINK, &plan?, PerUser { a: &a?, b: &b? }, 22_000)
}

/// An aligner that has tracked rounds 0 to 9, and has no errors on record.
fn converged() -> Aligner {
    let mut aligner = Aligner::default();
    for round in 0..10 {
        for user in User::BOTH {
            send(&mut aligner, round, (user, PATHS[user]), None, false);
        }
    }
    aligner
}

#[test]
fn there_is_no_plan_until_both_users_are_tracked_and_one_burst_is_not_trusted() {
    let mut aligner = Aligner::default();
    for user in User::BOTH {
        assert!(prospect(&aligner, 1).is_none());
        send(&mut aligner, 0, (user, PATHS[user]), None, false);
    }
    assert!(!prospect(&aligner, 1).unwrap().1.now.holds);
}

#[test]
fn steady_oscillators_hold_and_random_phases_do_not() {
    let mut rng = rng(1);
    for (spread, holds) in [(1.0, true), (180.0, false)] {
        let mut aligner = Aligner::default();
        for round in 0..16 {
            run_round(
                &mut aligner,
                round,
                rng.random_range(-spread..spread),
                [false; 2],
            );
        }
        let (_, prospect) = prospect(&aligner, 16).unwrap();
        assert_eq!((prospect.now.holds, prospect.is_converged), (holds, true));
        let total: f32 = prospect
            .now
            .snrs
            .iter()
            .map(|(_, probability)| probability)
            .sum();
        assert!((total - 1.0).abs() < 1e-5, "{total}");
    }
}

#[test]
fn a_phase_error_is_measured_alike_whether_or_not_the_round_was_precoded() {
    let (mut plain, mut precoded) = (converged(), converged());
    assert_eq!(run_round(&mut plain, 10, 30.0, [false; 2]), None);
    // 2 tan²(15°)
    let mismatch = run_round(&mut precoded, 10, 30.0, [true; 2]).unwrap();
    assert!((mismatch.0 - 0.1436).abs() < 0.005, "{mismatch:?}");
    let (plain, precoded) = (plain.status(), precoded.status());
    assert_eq!(
        (plain.error_degrees, precoded.untried_error_degrees),
        (None, None)
    );
    for error in [plain.untried_error_degrees, precoded.error_degrees] {
        assert!((error.unwrap().0 - 30.0).abs() < 0.5, "{error:?}");
    }
}

#[test]
fn a_round_in_which_only_one_user_was_precoded_is_ignored() {
    let mut aligner = converged();
    assert_eq!(run_round(&mut aligner, 10, 0.0, [true, false]), None);
    let status = aligner.status();
    assert_eq!(
        (status.error_degrees, status.untried_error_degrees),
        (None, None)
    );
}

#[test]
fn a_precoded_burst_shows_the_snr_that_a_plain_one_would_have_had() {
    let mut aligner = converged();
    let (plan, _) = prospect(&aligner, 10).unwrap();
    let arrived = send(&mut aligner, 10, (User::A, PATHS.a), Some(&plan), true);
    let plain = PATHS.a.response(&Sent::plain(0), 0, SampleTime(700));
    let snrs = arrived.unwrap().unprecoded_snrs.unwrap();
    for (snr, gain) in snrs.iter().zip(plain.0) {
        assert!((snr * NOISE / gain.norm_sqr() - 1.0).abs() < 0.05, "{snr}");
    }
}
