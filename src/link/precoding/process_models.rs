//! The process models of the Kalman filters: the kinds of oscillator that the relay is prepared
//! for.
//!
//! All numbers here were chosen by hand, to span the range from radios on a shared reference to
//! poor free-running crystals. The filter bank picks the likeliest model, so none has to be exact.
//! Each further model costs one more filter update for each measurement.

use super::kalman::ProcessModel;
use crate::units::{CyclesPerSample, Degrees, Ppm, Tuning};

/// The rms error of a carrier frequency offset (CFO) that is estimated from one preamble and header
/// at a low SNR.
pub(super) const CFO_ERROR: CyclesPerSample = CyclesPerSample(5e-6);

/// The rms phase jitter of a transmitter's synthesiser and a receiver's together.
const PHASE_JITTER: Degrees = Degrees(1.4);

/// The rms uncertainty of the frequency before any measurement, on a shared reference, in degrees a
/// second.
const LOCKED_DRIFT: Degrees = Degrees(5.0);

/// For each model of the phase:
/// - whether the radios share a reference;
/// - white frequency noise, as the rms change of the phase over one second, in degrees;
/// - random-walk frequency noise, as the rms change of the frequency over one second, in degrees a
///   second.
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

/// The rms jitter of the delay, in samples.
const DELAY_JITTER: f64 = 0.002;

/// For each model of the delay:
/// - whether the radios share a reference;
/// - the rms difference between the sampling frequency offset (SFO) and the one that the CFO
///   implies;
/// - the rms change of the delay over one second, in samples, which sets both kinds of frequency
///   noise.
///
/// The last two are for radios whose sample clock and carrier have separate crystals. The very last
/// also allows for moving echoes.
const DELAYS: [(bool, Ppm, f64); 4] = [
    (true, Ppm(0.003), 0.002),
    (false, Ppm(0.01), 0.002),
    (false, Ppm(30.0), 0.005),
    (false, Ppm(30.0), 0.1),
];

/// The models of a phase in cycles.
pub(super) fn of_phase(tuning: Tuning) -> [ProcessModel; PHASES.len()] {
    let (rate, squared) = (tuning.sample_rate.0, |degrees: f64| {
        (degrees / 360.0).powi(2)
    });
    PHASES.map(|(is_locked, white, random_walk)| ProcessModel {
        is_locked,
        initial_slope_variance: if is_locked {
            squared(LOCKED_DRIFT.0 / rate)
        } else {
            CFO_ERROR.0.powi(2)
        },
        jitter: squared(PHASE_JITTER.0),
        white_frequency_noise: squared(white) / rate,
        random_walk_frequency_noise: squared(random_walk / rate) / rate,
    })
}

/// The models of a delay in samples.
pub(super) fn of_delay(tuning: Tuning) -> [ProcessModel; DELAYS.len()] {
    let rate = tuning.sample_rate.0;
    DELAYS.map(|(is_locked, sfo, white)| ProcessModel {
        is_locked,
        initial_slope_variance: sfo.fraction().powi(2),
        jitter: DELAY_JITTER.powi(2),
        white_frequency_noise: white.powi(2) / rate,
        random_walk_frequency_noise: (white / rate).powi(2) / rate,
    })
}
