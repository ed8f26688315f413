//! The kinds of radios whose phases and delays the relay is prepared for.

use super::kalman::ProcessModel;
use crate::units::{CyclesPerSample, Degrees, Ppm, Tuning};

/// The error of a CFO that one head shows at a low SNR.
pub(super) const CFO_ERROR: CyclesPerSample = CyclesPerSample(5e-6);

/// Of a transmitter's synthesiser and a receiver's together.
const PHASE_JITTER: Degrees = Degrees(1.4);

/// What a phase drifts in a second on a shared reference.
const LOCKED_DRIFT: Degrees = Degrees(5.0);

/// Whether the radios share a reference; and the degrees by which, in one second, the phase walks
/// and its drift in a second does.
const PHASES: [(bool, f64, f64); 10] = [
    (true, 0.5, 1.0),
    (true, 1.0, 4.0),
    (true, 4.0, 1.0),
    (false, 0.5, 1.0),
    (false, 1.0, 4.0),
    (false, 4.0, 1.0),
    (false, 10.0, 1.0),
    (false, 3.0, 20.0),
    (false, 30.0, 20.0),
    (false, 120.0, 100.0),
];

/// In samples.
const DELAY_JITTER: f64 = 0.002;

/// Whether the radios share a reference; how far the SFO may be from what the CFO implies; and the
/// samples by which the delay walks in one second. The last has clocks apart from its carriers, and
/// echoes that move.
const DELAYS: [(bool, Ppm, f64); 4] = [
    (true, Ppm(0.003), 0.002),
    (false, Ppm(0.01), 0.002),
    (false, Ppm(30.0), 0.005),
    (false, Ppm(30.0), 0.1),
];

/// In cycles.
pub(super) fn of_phase(tuning: Tuning) -> [ProcessModel; PHASES.len()] {
    let (rate, squared) = (tuning.sample_rate.0, |degrees: f64| {
        (degrees / 360.0).powi(2)
    });
    PHASES.map(|(is_locked, walk, swerve)| ProcessModel {
        is_locked,
        first_slope: if is_locked {
            squared(LOCKED_DRIFT.0 / rate)
        } else {
            CFO_ERROR.0.powi(2)
        },
        jitter: squared(PHASE_JITTER.0),
        walk: squared(walk) / rate,
        swerve: squared(swerve / rate) / rate,
    })
}

/// In samples.
pub(super) fn of_delay(tuning: Tuning) -> [ProcessModel; DELAYS.len()] {
    let rate = tuning.sample_rate.0;
    DELAYS.map(|(is_locked, sfo, walk)| ProcessModel {
        is_locked,
        first_slope: sfo.fraction().powi(2),
        jitter: DELAY_JITTER.powi(2),
        walk: walk.powi(2) / rate,
        swerve: (walk / rate).powi(2) / rate,
    })
}
