//! OFDM demodulation.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::control::{Replacement, Stages};
use crate::blocks::ports::{Inlet, Outlet};
use crate::modem::{Capture, Demodulator, Spectra, on_each_port};

/// Corrects a capture's CFO, removes its cyclic prefixes, and takes the FFT of each symbol.
#[derive(Block, Default)]
pub struct OfdmDemodulator {
    own: Replacement<Capture, Spectra>,
    demodulator: Demodulator,
    #[input]
    input: Inlet<Capture>,
    #[output]
    output: Outlet<Spectra>,
}

impl OfdmDemodulator {
    pub(crate) fn of(stages: &Stages) -> Self {
        Self {
            own: stages.demodulator.clone(),
            output: Outlet::shallow(),
            ..Self::default()
        }
    }
}

impl Kernel for OfdmDemodulator {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output
            .convert(&mut self.input, io, |capture| match &self.own {
                Some(own) => on_each_port(capture, &**own).map(Some),
                None => Ok(Some(self.demodulator.demodulate(&capture))),
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::testing::{capture_of, feed, ticked, unticked};
    use crate::modem::{Burst, Modulator};
    use crate::units::{CyclesPerSample, SampleTime, Station};

    #[test]
    fn a_lone_cell_stays_on_its_subcarrier_whatever_the_carrier_offset() {
        let capture = |offset| {
            let mut cells = vec![Complex32::ZERO; 96];
            cells[20] = Complex32::new(2.0, 0.0);
            let burst = Burst {
                offset: CyclesPerSample(offset),
                ..Burst::new(Station::Relay, SampleTime(0), cells)
            };
            // The silence keeps the burst from being taken for a DC offset.
            capture_of(
                &[
                    vec![Complex32::ZERO; 1 << 16],
                    Modulator::default().modulate(&burst).unwrap().samples,
                ]
                .concat(),
            )
        };
        let spectra = unticked(feed!(
            OfdmDemodulator::default(),
            ticked([0.0, 0.004, -0.0183, 0.1, -0.07].map(capture))
        ));
        assert_eq!(spectra.len(), 5);
        for spectra in &spectra {
            let [symbol] = spectra.symbols().collect::<Vec<_>>()[..] else {
                panic!("not one symbol")
            };
            // The pilots are 13 places apart, and two of them lie before the 21st cell.
            for (place, value) in symbol.iter().enumerate() {
                let expected = if place == 22 {
                    2.0
                } else {
                    f32::from(place % 13 == 6)
                };
                let found = value.norm() / symbol[6].norm();
                assert!((found - expected).abs() < 0.05, "{found} at place {place}");
            }
        }
    }
}
