//! Turns a detection into a start time and a carrier offset, by comparing with the known preamble.

use num_complex::Complex32;

use super::detector::CoarseDetection;
use crate::modem::dot::dot;
use crate::modem::numerology::{
    CARRIERS, FFT_SIZE, MAX_CARRIER_SHIFT, PREAMBLE_SYMBOLS, PREFIX, SYMBOL, bin, subcarrier,
};
use crate::modem::ofdm::{Mixer, Ofdm, Window};
use crate::modem::sequences::preamble_period;
use crate::units::{CyclesPerSample, SampleTime};

/// Samples from a detection's start that are examined.
pub(super) const VIEW: usize = PREAMBLE_SYMBOLS * SYMBOL;

/// Two periods are taken from the middle of those, where a rough start does no harm.
const MARGIN: usize = (VIEW - 2 * FFT_SIZE) / 2;

/// The share of the energy that three neighbouring delays must explain. The best of all trials
/// on noise explains about 0.1, and a preamble at -3 dB with indoor echoes about 0.35.
const THRESHOLD: f32 = 0.15;

/// A preamble's place in time and frequency.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lock {
    pub(super) start: SampleTime,
    pub(super) offset: CyclesPerSample,
}

/// Power against delay, with the carrier moved by a whole number of subcarriers.
struct Profile {
    shift: i32,
    power: [f32; FFT_SIZE],
    peak: usize,
    strength: f32,
}

impl Profile {
    fn new(ofdm: &mut Ofdm, spectrum: &Window, shift: i32) -> Self {
        let known = preamble_period();
        let gains = std::array::from_fn(|place| {
            spectrum[bin(subcarrier(place) + shift)] * known[place].conj()
        });
        let power = ofdm.period(&gains).map(|tap| tap.norm_sqr());
        let (mut peak, mut strength) = (0, 0.0);
        for delay in 0..FFT_SIZE {
            let near = power[(delay + FFT_SIZE - 1) % FFT_SIZE]
                + power[delay]
                + power[(delay + 1) % FFT_SIZE];
            if near > strength {
                (peak, strength) = (delay, near);
            }
        }
        Self {
            shift,
            power,
            peak,
            strength,
        }
    }

    /// The centre of the echoes around the peak.
    fn centre(&self) -> i64 {
        let reach = PREFIX as i32 / 2;
        let (mut moment, mut total) = (0.0, 0.0);
        for step in -reach..=reach {
            let power = self.power[bin(self.peak as i32 + step)];
            moment += power * step as f32;
            total += power;
        }
        self.peak as i64 + (moment / total).round() as i64
    }
}

/// `view` holds [`VIEW`] samples from the detection's start.
pub(super) fn acquire(
    ofdm: &mut Ofdm,
    detection: CoarseDetection,
    view: &[Complex32],
) -> Option<Lock> {
    let mixer = Mixer::down(detection.offset());
    let [first, second] = [0, FFT_SIZE].map(|period| mixer.window(view, MARGIN + period));
    let mut spectrum: Window = std::array::from_fn(|n| first[n] + second[n]);
    ofdm.forward(&mut spectrum);

    let best = (-MAX_CARRIER_SHIFT..=MAX_CARRIER_SHIFT)
        .map(|shift| Profile::new(ofdm, &spectrum, shift))
        .max_by(|a, b| a.strength.total_cmp(&b.strength))
        .filter(|best| {
            best.strength > THRESHOLD * CARRIERS as f32 * dot(&spectrum, &spectrum).re
        })?;
    // The profile gives the start only modulo one period; the detection picks the nearest.
    let period = FFT_SIZE as i64;
    let correction = (MARGIN as i64 + best.centre() + period / 2).rem_euclid(period) - period / 2;
    Some(Lock {
        start: detection.start + correction,
        offset: CyclesPerSample(detection.offset().0 + f64::from(best.shift) / FFT_SIZE as f64),
    })
}
