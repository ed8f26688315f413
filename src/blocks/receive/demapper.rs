//! Soft demapping.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::control::Stages;
use crate::blocks::ports::{Inlet, Outlet};
use crate::modem::Tracked;
use crate::phy::{Demapped, FrameDemapper, Modes, demap_with};

/// Cuts a payload into frames and computes their soft values: of the pair where the users
/// collided, and of the one sender elsewhere.
#[derive(Block)]
pub struct Demapper {
    modes: Modes,
    demapper: FrameDemapper,
    #[input]
    input: Inlet<Tracked>,
    #[output]
    output: Outlet<Demapped>,
}

impl Demapper {
    /// Takes one scheme, or a link's modes.
    pub fn new(modes: impl Into<Modes>) -> Self {
        Self::with_stages(modes, &Stages::default())
    }

    /// The same with the [`demapper`](Stages::demapper) of `stages`, if it has one.
    pub fn with_stages(modes: impl Into<Modes>, stages: &Stages) -> Self {
        Self {
            modes: modes.into(),
            demapper: stages.demapper.clone(),
            input: Inlet::default(),
            output: Outlet::shallow(),
        }
    }

    /// The same for a two-way link's own decoders. It leaves each frame's soft values to be computed
    /// just before that frame is decoded.
    pub(crate) fn lazy(mut self) -> Self {
        self.demapper = self.demapper.lazy();
        self
    }
}

impl Kernel for Demapper {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.convert(&mut self.input, io, |tracked| {
            Ok(Some(demap_with(
                &self.modes,
                self.demapper.clone(),
                tracked,
            )))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::testing::{Collision, feed, ticked, unticked};
    use crate::link::tests::network::link_of;
    use crate::modem::{Demodulator, Gains, estimate, track};
    use crate::units::PerUser;

    #[test]
    fn a_pair_gives_the_ratios_of_the_xor_and_a_lone_user_its_own() {
        let collisions = Collision::several(PerUser {
            a: 2304,
            b: 2 * 2304,
        });
        let tracked = collisions.iter().map(|collision| {
            track(estimate(
                Demodulator::default().demodulate(&collision.capture()),
            ))
        });
        let demapper = Demapper::new(link_of("--decoder xor --adapters off").modes().clone());
        let demapped = unticked(feed!(demapper, ticked(tracked)));
        assert_eq!(demapped.len(), 5);
        for (demapped, Collision { cells, .. }) in demapped.iter().zip(&collisions) {
            let [(_, xor), (lone, own)] = demapped.frames().collect::<Vec<_>>()[..] else {
                panic!("not two frames")
            };
            // The first plane is the sign of I, and a positive ratio stands for 0.
            let right = (0..2304)
                .filter(|&i| xor[i] * cells.a[i].re * cells.b[i].re > 0.0)
                .count();
            assert!(right > 2200, "{right} of 2304");
            let Gains::Single(_, gains) = &lone.gains else {
                panic!("not one sender")
            };
            for ((ratio, y), h) in own.iter().zip(&lone.received).zip(gains) {
                let exact = 8f32.sqrt() * (y * h.conj()).re / lone.noise_variance;
                assert!(
                    (ratio.clamp(-15.0, 15.0) - exact.clamp(-15.0, 15.0)).abs() < 0.01,
                    "{ratio} for {exact}"
                );
            }
        }
    }
}
