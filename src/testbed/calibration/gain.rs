//! Receive gain control and closed-loop transmit power control, in whole decibels.
//!
//! The step sizes and tolerances were chosen by hand. Larger steps converge in fewer rounds, but
//! overshoot more; smaller tolerances would chase the noise of the measurements.

use crate::units::{Decibels, Snr};

/// The target level of the strongest sender, in dBFS. Two such senders in a collision leave 17 dB
/// of headroom for their peaks.
const TARGET_LEVEL: Decibels = Decibels(-20.0);

/// In dBFS. Thermal noise at this level is above even an 8-bit ADC's quantisation noise, so more
/// gain would not raise the SNR.
const MAX_NOISE_LEVEL: Decibels = Decibels(-45.0);

/// A receiver's largest step up, and the smallest that is worth taking.
const RX_STEP: Decibels = Decibels(10.0);
const RX_TOLERANCE: Decibels = Decibels(2.0);

/// The same for a transmitter that is heard. An SNR is measured to about half a decibel.
const TX_STEP: Decibels = Decibels(6.0);
const TX_TOLERANCE: Decibels = Decibels(1.25);

/// Above this SNR, a full gain step that raises the SNR by under a quarter of the step shows that
/// compression or phase noise sets the limit. At a lower SNR, a fade could look the same.
const SATURATES_FROM: Snr = Snr(15.0);

/// Extra rounds without a report before a transmitter that was once received raises its gain
/// blindly.
const GRACE: u32 = 2;

/// The change of receive gain: min([`TARGET_LEVEL`] - strongest, [`MAX_NOISE_LEVEL`] - noise), with
/// a dead band of [`RX_TOLERANCE`] and at most [`RX_STEP`] upwards.
pub(super) fn rx_step(strongest: Decibels, noise: Decibels) -> Decibels {
    let room = (TARGET_LEVEL.0 - strongest.0).min(MAX_NOISE_LEVEL.0 - noise.0);
    match room.abs() < RX_TOLERANCE.0 {
        true => Decibels(0.0),
        false => Decibels(room.min(RX_STEP.0).round()),
    }
}

/// Power ramping: while no report comes back, the gain rises by `step` every `rounds` rounds.
#[derive(Clone, Copy)]
pub(super) struct RampRate {
    step: Decibels,
    rounds: u32,
}

impl RampRate {
    /// The relay gets its first report only once a user's own gain is high enough. So the relay
    /// ramps more slowly than the users, and does not overshoot its target meanwhile.
    pub(super) const RELAY: Self = Self {
        step: Decibels(6.0),
        rounds: 2,
    };
    pub(super) const USER: Self = Self {
        step: Decibels(10.0),
        rounds: 1,
    };
}

/// Closed-loop power control: gain += min(target - reported SNR, [`TX_STEP`]), from the minimum
/// gain up to a ceiling. The ceiling drops if more gain stops raising the SNR.
pub(super) struct TxPowerControl {
    pub(super) gain: Decibels,
    least: Decibels,
    ceiling: Decibels,
    target: Snr,
    ramp_rate: RampRate,
    misses: u32,
    /// The last gain that brought a clearly better SNR, and that SNR.
    best: Option<(Decibels, Snr)>,
}

impl TxPowerControl {
    pub(super) fn new(
        least: Decibels,
        ceiling: Decibels,
        target: Snr,
        ramp_rate: RampRate,
    ) -> Self {
        Self {
            gain: least,
            least,
            ceiling,
            target,
            ramp_rate,
            misses: 0,
            best: None,
        }
    }

    /// Takes the SNR that the far end measured at the present gain, if it heard anything.
    pub(super) fn update(&mut self, heard: Option<Snr>) {
        let step = match heard {
            Some(snr) => self.step_from(snr),
            None => self.blind_step(),
        };
        self.gain.0 = (self.gain.0 + step.0).min(self.ceiling.0).max(self.least.0);
    }

    fn blind_step(&mut self) -> Decibels {
        self.misses += 1;
        if self.misses < self.ramp_rate.rounds + self.best.map_or(0, |_| GRACE) {
            return Decibels(0.0);
        }
        self.misses = 0;
        self.ramp_rate.step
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
    fn gain_sequence(ceiling: f64, snr: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut power_control =
            TxPowerControl::new(Decibels(0.0), Decibels(ceiling), Snr(30.0), RampRate::USER);
        let round = |_| {
            power_control.update(Some(Snr(snr(power_control.gain.0))).filter(|snr| snr.0 > -2.0));
            power_control.gain.0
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
            let gains = gain_sequence(ceiling, |gain| gain - loss);
            prop_assert!(gains.iter().all(|&gain| gain <= ceiling && gain <= goal + 0.5));
            prop_assert!((gains[29] - goal).abs() < 1.3, "{gains:?}");
        }

        #[test]
        fn a_transmitter_stops_where_more_gain_brings_nothing(
            loss in 0.0..40.0f64,
            most in 18.0..28.0f64,
        ) {
            let gains = gain_sequence(200.0, |gain| (gain - loss).min(most));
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
