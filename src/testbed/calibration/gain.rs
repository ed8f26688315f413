//! Which gain to try next. Gains move in whole decibels.

use crate::units::{Decibels, Snr};

/// Where a receiver puts the strongest sender, of full scale. Two that collide then leave their
/// peaks 17 dB.
const SIGNAL: Decibels = Decibels(-20.0);

/// Noise at this level drowns even an 8-bit converter's rounding, so more gain would not help.
const NOISE: Decibels = Decibels(-45.0);

/// A receiver's largest step up, and the smallest that is worth taking.
const RX_STEP: Decibels = Decibels(10.0);
const RX_TOLERANCE: Decibels = Decibels(2.0);

/// The same for a transmitter that is heard. An SNR is measured to about half a decibel.
const TX_STEP: Decibels = Decibels(6.0);
const TX_TOLERANCE: Decibels = Decibels(1.25);

/// Above this SNR, a whole step that yields under a quarter of itself shows that the limit is no
/// longer the noise, but compression or phase noise. Lower down, a fade could look the same.
const SATURATES_FROM: Snr = Snr(15.0);

/// Rounds that a transmitter which has been heard may go unheard, on top of its pace.
const GRACE: u32 = 2;

/// How far to move a receiver's gain, from what it has measured at its present one.
pub(super) fn rx_step(strongest: Decibels, noise: Decibels) -> Decibels {
    let room = (SIGNAL.0 - strongest.0).min(NOISE.0 - noise.0);
    match room.abs() < RX_TOLERANCE.0 {
        true => Decibels(0.0),
        false => Decibels(room.min(RX_STEP.0).round()),
    }
}

/// How fast a transmitter rises while nobody says that they hear it.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    step: Decibels,
    rounds: u32,
}

impl Pace {
    /// The relay learns that it is heard only once a user has risen far enough to say so. So it
    /// rises slowly and they fast, and it does not pass its goal meanwhile.
    pub(super) const RELAY: Self = Self {
        step: Decibels(6.0),
        rounds: 2,
    };
    pub(super) const USER: Self = Self {
        step: Decibels(10.0),
        rounds: 1,
    };
}

/// A transmitter's gain, on its way from the least to the one that gives the target.
pub(super) struct Ramp {
    pub(super) gain: Decibels,
    least: Decibels,
    ceiling: Decibels,
    target: Snr,
    pace: Pace,
    misses: u32,
    /// The last gain that brought a clearly better SNR, and that SNR.
    best: Option<(Decibels, Snr)>,
}

impl Ramp {
    pub(super) fn new(least: Decibels, ceiling: Decibels, target: Snr, pace: Pace) -> Self {
        Self {
            gain: least,
            least,
            ceiling,
            target,
            pace,
            misses: 0,
            best: None,
        }
    }

    /// Takes the SNR that the far end measured at the present gain, if it heard anything.
    pub(super) fn learn(&mut self, heard: Option<Snr>) {
        let step = match heard {
            Some(snr) => self.step_from(snr),
            None => self.blind_step(),
        };
        self.gain.0 = (self.gain.0 + step.0).min(self.ceiling.0).max(self.least.0);
    }

    fn blind_step(&mut self) -> Decibels {
        self.misses += 1;
        if self.misses < self.pace.rounds + self.best.map_or(0, |_| GRACE) {
            return Decibels(0.0);
        }
        self.misses = 0;
        self.pace.step
    }

    fn step_from(&mut self, snr: Snr) -> Decibels {
        self.misses = 0;
        match self.best {
            Some((gain, best)) if snr.0 < best.0 + TX_STEP.0 / 4.0 => {
                if best > SATURATES_FROM && self.gain.0 >= gain.0 + TX_STEP.0 {
                    self.ceiling = gain;
                }
            }
            _ => self.best = Some((self.gain, snr)),
        }
        match self.target.0 - snr.0 {
            short if short.abs() < TX_TOLERANCE.0 => Decibels(0.0),
            short => Decibels(short.min(TX_STEP.0).round()),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The gains that a transmitter goes through, with this SNR at each.
    fn course(ceiling: f64, snr: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut ramp = Ramp::new(Decibels(0.0), Decibels(ceiling), Snr(30.0), Pace::USER);
        let round = |_| {
            ramp.learn(Some(Snr(snr(ramp.gain.0))).filter(|snr| snr.0 > -2.0));
            ramp.gain.0
        };
        (0..30).map(round).collect()
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn a_transmitter_reaches_its_target_or_its_ceiling_and_passes_neither(
            loss in 0.0..70.0f64,
            ceiling in 0.0..90.0f64,
        ) {
            let goal = ceiling.min(30.0 + loss);
            let gains = course(ceiling, |gain| gain - loss);
            prop_assert!(gains.iter().all(|&gain| gain <= ceiling && gain <= goal + 0.5));
            prop_assert!((gains[29] - goal).abs() < 1.3, "{gains:?}");
        }

        #[test]
        fn a_transmitter_stops_where_more_gain_brings_nothing(
            loss in 0.0..40.0f64,
            most in 18.0..28.0f64,
        ) {
            let gains = course(200.0, |gain| (gain - loss).min(most));
            prop_assert!((-1.5..=6.0).contains(&(gains[29] - loss - most)), "{gains:?}");
        }

        #[test]
        fn a_receiver_settles_clear_of_clipping_and_of_its_rounding(
            signal in -90.0..20.0f64,
            snr in 0.0..50.0f64,
        ) {
            let mut gain = 0.0;
            for _ in 0..12 {
                // A converter reads no more than full scale.
                let [strongest, noise] = [0.0, snr].map(|it| Decibels((signal - it + gain).min(0.0)));
                gain += rx_step(strongest, noise).0;
            }
            let level = signal + gain;
            prop_assert!(level < -18.0 && (level > -22.0 || level - snr > -47.0), "{level}");
        }
    }
}
