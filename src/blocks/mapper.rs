//! Constellation mapping.

use futuresdr::runtime::dev::prelude::*;

use super::{Inlet, Outlet};
use crate::modem::{Burst, Constellation};

/// Maps a burst's labels to the points of BPSK, QPSK, 16-QAM or any other constellation.
#[derive(Block)]
pub struct Mapper {
    constellation: Constellation,
    #[input]
    input: Inlet<Burst<Vec<u8>>>,
    #[output]
    output: Outlet<Burst<Vec<Complex32>>>,
}

impl Mapper {
    /// A label that the constellation lacks is an error.
    pub fn new(constellation: Constellation) -> Self {
        Self {
            constellation,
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
        let points = self.constellation.points();
        self.output.convert(&mut self.input, io, |burst| {
            let highest = burst
                .payload
                .iter()
                .max()
                .map_or(0, |&label| usize::from(label));
            anyhow::ensure!(
                highest < points.len(),
                "label {highest} is not among the constellation's {} points",
                points.len()
            );
            Ok(Some(burst.map(|labels| {
                labels
                    .iter()
                    .map(|&label| points[usize::from(label)])
                    .collect()
            })))
        })
    }
}
