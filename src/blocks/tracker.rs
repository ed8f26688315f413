//! Channel tracking.

use futuresdr::runtime::dev::prelude::*;

use super::{Inlet, Outlet};
use crate::modem::{Estimated, Tracked, track};

/// Follows each sender's CFO, SFO and fading through the payload by its own pilots, and gives its
/// gain and the noise on every data cell.
#[derive(Block, Default)]
pub struct Tracker {
    #[input]
    input: Inlet<Estimated>,
    #[output]
    output: Outlet<Tracked>,
}

impl Kernel for Tracker {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output
            .convert(&mut self.input, io, |estimated| Ok(Some(track(estimated))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::bench::{Collision, feed, ticked, unticked};
    use crate::modem::{Demodulator, Gains, estimate};
    use crate::units::{PerUser, Station, User};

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
}
