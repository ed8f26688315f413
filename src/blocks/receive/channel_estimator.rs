//! Channel and noise estimation.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::control::{Replacement, Stages};
use crate::blocks::ports::{Inlet, Outlet};
use crate::modem::{Estimated, Spectra, estimate, on_each_port};

/// Measures each sender's channel, timing, carrier offset and SNR, and the noise, from its
/// preamble and header: least-squares estimates, smoothed across frequency by MMSE.
#[derive(Block, Default)]
pub struct ChannelEstimator {
    own: Replacement<Spectra, Estimated>,
    #[input]
    input: Inlet<Spectra>,
    #[output]
    output: Outlet<Estimated>,
}

impl ChannelEstimator {
    pub(crate) fn of(stages: &Stages) -> Self {
        Self {
            own: stages.estimator.clone(),
            output: Outlet::shallow(),
            ..Self::default()
        }
    }
}

impl Kernel for ChannelEstimator {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output
            .convert(&mut self.input, io, |spectra| match &self.own {
                Some(own) => on_each_port(spectra, &**own).map(Some),
                None => Ok(Some(estimate(spectra))),
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::testing::{Collision, feed, ticked, unticked};
    use crate::modem::Demodulator;
    use crate::units::{PerUser, User};

    #[test]
    fn each_user_of_a_collision_is_measured_on_its_own() {
        let spectra = Collision::several(PerUser::both(960))
            .into_iter()
            .map(|collision| Demodulator::default().demodulate(&collision.capture()));
        let estimates = unticked(feed!(ChannelEstimator::default(), ticked(spectra)));
        assert_eq!(estimates.len(), 5);
        for estimated in &estimates {
            let [a, b] = estimated.senders() else {
                panic!("not two senders")
            };
            for (user, sender, snr) in [
                (User::A, a, Collision::SNR_DB),
                (User::B, b, Collision::SNR_DB - 3.01),
            ] {
                assert_eq!(sender.arrival.0, Collision::STARTS[user]);
                assert!((sender.snr.0 - snr).abs() < 0.5, "{user}: {:?}", sender.snr);
                assert!(
                    (sender.offset.0 - Collision::OFFSETS[user]).abs() < 8e-6,
                    "{user}: {:?}",
                    sender.offset
                );
            }
            for (subcarrier, (flat, echoed)) in (-52..=52)
                .filter(|&k| k != 0)
                .zip(a.response().iter().zip(b.response()))
            {
                // B's carrier offset moves its subcarriers along the echo's response.
                let frequency = subcarrier as f32 / 128.0 + Collision::OFFSETS.b as f32;
                let expected = Collision::B_TAPS[0]
                    + Collision::B_TAPS[1] * Complex32::cis(-std::f32::consts::TAU * frequency);
                assert!(
                    (echoed.norm() / flat.norm() - expected.norm()).abs() < 0.09,
                    "subcarrier {subcarrier}"
                );
            }
        }
    }
}
