//! Channel tracking.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::control::{Replacement, Stages};
use crate::blocks::ports::{Inlet, Outlet};
use crate::modem::{Estimated, Tracked, on_each_port, track};

/// Tracks each sender's CFO, SFO and fading through the payload by its own pilots, and gives its
/// gain and the noise on every data cell.
#[derive(Block, Default)]
pub struct Tracker {
    own: Replacement<Estimated, Tracked>,
    #[input]
    input: Inlet<Estimated>,
    #[output]
    output: Outlet<Tracked>,
}

impl Tracker {
    pub(crate) fn of(stages: &Stages) -> Self {
        Self {
            own: stages.tracker.clone(),
            output: Outlet::shallow(),
            ..Self::default()
        }
    }
}

impl Kernel for Tracker {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output
            .convert(&mut self.input, io, |estimated| match &self.own {
                Some(own) => on_each_port(estimated, &**own).map(Some),
                None => Ok(Some(track(estimated))),
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::testing::{Collision, capture_of, feed, random_cells, ticked, unticked};
    use crate::modem::{Burst, Demodulator, Gains, Modulator, estimate};
    use crate::testing::{noise, rng};
    use crate::units::{PerUser, SampleTime, Station, User};

    #[test]
    fn the_gains_explain_a_long_collision_down_to_the_noise_while_the_clocks_part() {
        let collisions = Collision::several(PerUser {
            a: 27_000,
            b: 25_000,
        });
        let estimates = collisions
            .iter()
            .map(|collision| estimate(Demodulator::default().demodulate(&collision.capture())));
        let tracked = unticked(feed!(Tracker::default(), ticked(estimates)));
        assert_eq!(tracked.len(), 5);
        for (tracked, Collision { cells, .. }) in tracked.iter().zip(&collisions) {
            for (user, sender) in User::BOTH.into_iter().zip(tracked.senders()) {
                assert!(
                    (sender.clock.unwrap().0 - Collision::CLOCKS[user].0).abs() < 1.0,
                    "{user}: {:?}",
                    sender.clock
                );
            }
            for start in [0, 22_000] {
                let observation = tracked.observation(start..start + 3000).unwrap();
                let Gains::Pair(gains) = &observation.gains else {
                    panic!("not a pair")
                };
                let left = |i: usize| {
                    observation.received[i]
                        - gains.a[i] * cells.a[start + i]
                        - gains.b[i] * cells.b[start + i]
                };
                let error: f32 = (0..3000).map(|i| left(i).norm_sqr()).sum();
                let snr =
                    10.0 * (gains.a.iter().map(Complex32::norm_sqr).sum::<f32>() / error).log10();
                assert!(
                    f64::from(snr) > Collision::SNR_DB - 0.7,
                    "{snr} dB from cell {start}"
                );
                assert!((observation.noise_variance / (error / 3000.0) - 1.0).abs() < 0.15);
            }
            assert!(matches!(
                tracked.observation(25_000..27_000).unwrap().gains,
                Gains::Single(Station::User(User::A), _)
            ));
            assert!(tracked.observation(26_000..27_001).is_none());
        }
    }

    #[test]
    fn a_tracker_of_ones_own_keeps_its_gains_and_the_link_still_learns_the_sfo() {
        let stages = Stages::default().tracker(|estimated| {
            let symbols = estimated.symbols().len();
            Tracked::new(
                estimated,
                vec![vec![[Complex32::ONE; 104]; symbols]; 2],
                0.5,
            )
        });
        let capture = Collision::new(PerUser::both(27_000), 0).capture();
        let estimated = estimate(Demodulator::default().demodulate(&capture));
        let tracked = unticked(feed!(Tracker::of(&stages), ticked([estimated]))).remove(0);
        for (user, sender) in User::BOTH.into_iter().zip(tracked.senders()) {
            let sfo = sender.clock.expect("no SFO");
            assert!((sfo.0 - Collision::CLOCKS[user].0).abs() < 1.0, "{sfo:?}");
        }
        let observation = tracked.observation(0..27_000).unwrap();
        let Gains::Pair(gains) = &observation.gains else {
            panic!("not a pair")
        };
        assert!(gains.a.iter().all(|gain| (gain.norm() - 1.0).abs() < 1e-5));
        assert_eq!(observation.noise_variance, 0.5);
    }

    /// Two rays 5 samples apart that turn 20 Hz either way, at 20 dB, with a pulse 10 dB over them.
    #[test]
    fn echoes_that_fade_apart_are_followed_and_a_pulse_weighs_as_little_as_it_should() {
        let (cells, mut rng) = (random_cells(27_648, 1), rng(1));
        let burst = Burst {
            spread_over: Some(0),
            ..Burst::new(Station::Relay, SampleTime(0), cells.clone())
        };
        let sent = [
            vec![Complex32::ZERO; 2000],
            Modulator::default().modulate(&burst).unwrap().samples,
        ]
        .concat();
        let received = (5..sent.len()).map(|n| {
            let turn = Complex32::cis(std::f32::consts::TAU * 20e-6 * n as f32);
            let pulse = if (20_000..23_000).contains(&n) {
                0.4
            } else {
                0.0
            };
            (sent[n] * turn + sent[n - 5] * turn.conj()) * 0.707
                + noise(&mut rng, 0.04 * 128.0 / 104.0 / 100.0 + pulse)
        });
        let capture = capture_of(&received.collect::<Vec<_>>());
        let estimated = estimate(Demodulator::default().demodulate(&capture));
        let observation = unticked(feed!(Tracker::default(), ticked([estimated])))[0]
            .observation(0..27_648)
            .unwrap();
        let Gains::Single(_, gains) = &observation.gains else {
            panic!("not one sender")
        };
        let error = (0..27_648)
            .map(|i| (observation.received[i] - gains[i] * cells[i]).norm_sqr())
            .sum::<f32>()
            / 27_648.0;
        assert!(
            (error / observation.noise_variance - 1.0).abs() < 0.15,
            "{error}"
        );
        // The pulse takes 7% of the cells.
        let snr = gains.iter().map(Complex32::norm_sqr).sum::<f32>() / 27_648.0 / error;
        assert!((80.0..100.0).contains(&snr), "{snr}");
    }
}
