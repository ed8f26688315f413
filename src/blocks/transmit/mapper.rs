//! Constellation mapping.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::ports::{Inlet, Outlet};
use crate::modem::{Burst, Constellation};
use crate::phy::{Modes, map};
use crate::units::Station;

/// Maps a burst's labels to the points of BPSK, QPSK, 16-QAM or any other constellation.
#[derive(Block)]
pub struct Mapper {
    points: Points,
    #[input]
    input: Inlet<Burst<Vec<u8>>>,
    #[output]
    output: Outlet<Burst<Vec<Complex32>>>,
}

enum Points {
    Fixed(Constellation),
    /// As each frame's MCS prescribes for this sender.
    ByFrame(Modes, Station),
}

impl Mapper {
    /// Maps every burst alike. A label that the constellation lacks is an error.
    pub fn new(constellation: Constellation) -> Self {
        Self::of(Points::Fixed(constellation))
    }

    /// Maps each frame as its MCS prescribes for this sender.
    pub fn for_modes(modes: &Modes, sender: Station) -> Self {
        match modes.schemes().count() {
            1 => Self::new(modes.most_robust().constellation(sender).clone()),
            _ => Self::of(Points::ByFrame(modes.clone(), sender)),
        }
    }

    fn of(points: Points) -> Self {
        Self {
            points,
            input: Inlet::default(),
            output: Outlet::default(),
        }
    }
}

impl Kernel for Mapper {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.convert(&mut self.input, io, |burst| {
            let cells = match &self.points {
                Points::Fixed(constellation) => constellation.map(&burst.payload)?,
                Points::ByFrame(modes, sender) => map(modes, *sender, &burst)?,
            };
            Ok(Some(burst.map(|_| cells)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::testing::{feed, ticked, unticked};
    use crate::modem::Modulation;
    use crate::units::SampleTime;

    #[test]
    fn labels_become_the_gray_coded_points_of_unit_energy() {
        // Each modulation's scale, and the unscaled points of its labels 0, 1, 2 and so on.
        let qam = [
            (1, 1),
            (-1, 1),
            (1, -1),
            (-1, -1),
            (3, 1),
            (-3, 1),
            (3, -1),
            (-3, -1),
            (1, 3),
            (-1, 3),
            (1, -3),
            (-1, -3),
            (3, 3),
            (-3, 3),
            (3, -3),
            (-3, -3),
        ];
        for (modulation, energy, points) in [
            (Modulation::Bpsk, 1.0, &[(1, 0), (-1, 0)][..]),
            (Modulation::Qpsk, 2.0, &qam[..4]),
            (Modulation::Qam16, 10.0, &qam[..]),
        ] {
            let bursts = (0..points.len() as u8)
                .map(|label| Burst::new(Station::Relay, SampleTime(0), vec![label; 3]));
            let mapped = unticked(feed!(
                Mapper::new(modulation.constellation()),
                ticked(bursts)
            ));
            assert_eq!(mapped.len(), points.len());
            for (burst, &(i, q)) in mapped.iter().zip(points) {
                let expected = Complex32::new(i as f32, q as f32) / f32::sqrt(energy);
                assert!(
                    burst
                        .payload
                        .iter()
                        .all(|cell| (cell - expected).norm() < 1e-6),
                    "{burst:?}"
                );
            }
        }
    }

    #[test]
    fn one_constellation_serves_whatever_the_coding_field_holds() {
        let mut burst = Burst::new(Station::Relay, SampleTime(0), vec![1]);
        burst.coding = 5;
        let mapper = Mapper::new(Modulation::Bpsk.constellation());
        let mapped = unticked(feed!(mapper, ticked([burst])));
        assert_eq!(mapped[0].payload, [-Complex32::ONE]);
    }

    #[test]
    #[should_panic(expected = "label 2 is not among the constellation's 2 points")]
    fn a_label_past_the_constellation_is_an_error() {
        feed!(
            Mapper::new(Modulation::Bpsk.constellation()),
            ticked([Burst::new(Station::Relay, SampleTime(0), vec![0, 2])])
        );
    }
}
