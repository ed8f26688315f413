//! What a tracker learns from bursts.

use super::*;

/// The error in the channel that a tracker predicts for a plain burst in a round.
fn prediction_error(tracker: &ChannelTracker, path: &Path, round: i64) -> f32 {
    let sent = Sent::plain(round);
    let time = path.arrival(&sent);
    let late = (sent.start - time) as f64 + tracker.delay.best().at(time);
    let predicted = tracker
        .shape
        .delayed(late)
        .turned(tracker.phase.best().at(time));
    relative_error(&predicted, &path.response(&sent, 0, time))
}

#[test]
fn it_finds_the_cfo_and_the_sfo_and_predicts_the_channel_four_rounds_ahead() {
    for path in [PATHS.a, PATHS.b] {
        let tracker = path.tracker();
        assert!((tracker.phase.best().slope - path.cfo).abs() < 1e-9);
        assert!((tracker.delay.best().slope + path.cfo / 915.0).abs() < 1e-8);
        let error = prediction_error(&tracker, &path, 13);
        assert!(error < 1e-3, "{error}");
    }
}

#[test]
fn a_users_back_off_cfo_correction_and_precoder_are_not_taken_for_the_channel() {
    let (path, mut tracker) = (PATHS.a, Some(PATHS.a.tracker()));
    for round in 10..16 {
        let weights = Response::FLAT
            .delayed(0.1 * round as f64 - 1.0)
            .turned(0.37 * round as f64);
        let sent = Sent {
            cfo: -1.0 / 1024.0,
            backoff: Decibels(6.0),
            precoder: Some(Precoder {
                weights,
                sfo: crate::units::Ppm(5.0),
            }),
            ..Sent::plain(round)
        };
        path.track(&mut tracker, &sent);
    }
    let error = prediction_error(&tracker.unwrap(), &path, 17);
    assert!(error < 1e-3, "{error}");
}

#[test]
fn a_change_in_the_echoes_is_followed_within_two_bursts() {
    let mut tracker = Some(PATHS.a.tracker());
    // A change in the amplitude of every echo moves neither the phase nor the delay.
    let changed = Path {
        echoes: PATHS.a.echoes.map(|gain| gain / 2.0),
        ..PATHS.a
    };
    assert!(prediction_error(tracker.as_ref().unwrap(), &changed, 10) > 0.9);
    (10..12).for_each(|round| changed.track(&mut tracker, &Sent::plain(round)));
    let error = prediction_error(&tracker.unwrap(), &changed, 12);
    assert!(error < 1e-3, "{error}");
}

#[test]
fn only_a_jump_of_more_than_twelve_samples_restarts_the_tracker() {
    for (jump, bursts) in [(10.0, 11), (-10.0, 11), (15.0, 1), (-500.0, 1)] {
        let mut tracker = Some(PATHS.a.tracker());
        let jumped = Path {
            delay: PATHS.a.delay + jump,
            ..PATHS.a
        };
        jumped.track(&mut tracker, &Sent::plain(10));
        assert_eq!(tracker.unwrap().bursts, bursts, "{jump} samples");
    }
}
