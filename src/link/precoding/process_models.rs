//! The process models of the Kalman filters: the kinds of oscillator that the relay is prepared
//! for.
//!
//! They span the range from radios on a shared reference to poor free-running crystals. The numbers
//! were chosen by hand, except for a USRP's. The filter bank picks the likeliest model, so none has
//! to be exact. Each further model costs one more filter update for each measurement.

use super::kalman::ProcessModel;
use crate::units::{CyclesPerSample, Degrees, Hertz, Ppm, Tuning};

/// The time constant, in seconds, with which a bank forgets how well each model has fitted. A
/// longer one picks the model more surely, and changes it later.
const MEMORY_SECONDS: f64 = 1.5;

/// The rms error of a carrier frequency offset (CFO) that is estimated from one preamble and header
/// at a low SNR.
pub(super) const CFO_ERROR: CyclesPerSample = CyclesPerSample(5e-6);

/// The rms phase jitter of a transmitter's synthesiser and a receiver's together.
const PHASE_JITTER: Degrees = Degrees(1.4);

/// The rms uncertainty of the frequency before any measurement, on a shared reference, in degrees a
/// second.
const LOCKED_DRIFT: Degrees = Degrees(5.0);

/// For each model of a phase that synthesisers and the channel move:
/// - whether the radios share a reference;
/// - white frequency noise, as the rms change of the phase over one second, in degrees;
/// - random-walk frequency noise, as the rms change of the frequency over one second, in degrees a
///   second.
const PHASES: [(bool, f64, f64); 9] = [
    (true, 0.5, 1.0),
    (true, 1.0, 4.0),
    (true, 4.0, 1.0),
    (false, 0.5, 1.0),
    (false, 1.0, 4.0),
    (false, 4.0, 1.0),
    (false, 10.0, 1.0),
    (false, 3.0, 20.0),
    (false, 30.0, 20.0),
];

/// The same two noises between two USRPs' free crystals, at this carrier. They follow from the
/// `q₁` and `q₂` in docs/channel.md, and grow in proportion to the carrier.
pub(super) const USRP_NOISE: (f64, f64) = (13.6, 1090.0);
const USRP_CARRIER: Hertz = Hertz(915e6);

/// Further models have these multiples of a USRP's white and random-walk noise.
const CRYSTALS: [(f64, f64); 7] = [
    (1.0, 0.1),
    (0.3, 0.3),
    (1.0, 0.5),
    (1.0, 1.0),
    (2.0, 2.0),
    (10.0, 0.1),
    (6.0, 6.0),
];

/// Free crystals with less random-walk noise than this are rare, and their models start with this
/// cost. The first, short bursts could not tell them from a USRP's.
const USUAL_RANDOM_WALK: f64 = 700.0;
const RARE_COST: f64 = 5.0;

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

/// How long a bank remembers, in samples.
pub(super) fn memory(tuning: Tuning) -> f64 {
    MEMORY_SECONDS * tuning.sample_rate.0
}

/// The models of the phase of one path, in cycles.
pub(super) fn of_phase(tuning: Tuning) -> Vec<ProcessModel> {
    let scale = tuning.frequency.0 / USRP_CARRIER.0;
    let crystals = CRYSTALS.map(|(white, random_walk)| {
        (
            false,
            scale * white * USRP_NOISE.0,
            scale * random_walk * USRP_NOISE.1,
        )
    });
    let noises = PHASES.into_iter().chain(crystals);
    noises.map(|noise| phase_model(noise, tuning)).collect()
}

/// The models of the sum of an uplink's phase and a downlink's, in which the crystals cancel.
pub(super) fn of_round_trip(tuning: Tuning) -> [ProcessModel; PHASES.len()] {
    PHASES.map(|noise| phase_model(noise, tuning))
}

fn phase_model((is_locked, white, random_walk): (bool, f64, f64), tuning: Tuning) -> ProcessModel {
    let (rate, squared) = (tuning.sample_rate.0, |degrees: f64| {
        (degrees / 360.0).powi(2)
    });
    ProcessModel {
        is_locked,
        prior_cost: if is_locked || random_walk > USUAL_RANDOM_WALK {
            0.0
        } else {
            RARE_COST
        },
        initial_slope_variance: if is_locked {
            squared(LOCKED_DRIFT.0 / rate)
        } else {
            CFO_ERROR.0.powi(2)
        },
        jitter: squared(PHASE_JITTER.0),
        white_frequency_noise: squared(white) / rate,
        random_walk_frequency_noise: squared(random_walk / rate) / rate,
    }
}

/// The models of a delay in samples.
pub(super) fn of_delay(tuning: Tuning) -> [ProcessModel; DELAYS.len()] {
    let rate = tuning.sample_rate.0;
    DELAYS.map(|(is_locked, sfo, white)| ProcessModel {
        is_locked,
        prior_cost: 0.0,
        initial_slope_variance: sfo.fraction().powi(2),
        jitter: DELAY_JITTER.powi(2),
        white_frequency_noise: white.powi(2) / rate,
        random_walk_frequency_noise: (white / rate).powi(2) / rate,
    })
}
