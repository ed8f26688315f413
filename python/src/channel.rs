//! The software channel on arrays.

use std::sync::{Arc, Mutex};

use numpy::{Complex32, IntoPyArray, PyReadonlyArray1};
use pnc_sdr::commands::software_channel;
use pnc_sdr::radio::SoftwareChannel;
use pnc_sdr::units::PerUser;
use pyo3::prelude::*;

use crate::commands::Flags;
use crate::results::Array;
use crate::threads::{in_background, lock};

#[pyclass(frozen, module = "pnc_sdr._native")]
pub(crate) struct Channel(Arc<Mutex<SoftwareChannel>>);

#[pymethods]
impl Channel {
    #[new]
    fn new(py: Python<'_>, flags: &Flags) -> PyResult<Self> {
        let flags = flags.0.clone();
        in_background(py, None, move || {
            Ok(Self(Arc::new(software_channel(&flags)?.into())))
        })
    }

    /// The samples of each of the relay's antennas.
    fn uplink<'py>(
        &self,
        py: Python<'py>,
        a: PyReadonlyArray1<Complex32>,
        b: PyReadonlyArray1<Complex32>,
    ) -> PyResult<Vec<Array<'py, Complex32>>> {
        let (channel, a, b) = (
            self.0.clone(),
            a.as_slice()?.to_vec(),
            b.as_slice()?.to_vec(),
        );
        let antennas = in_background(py, None, move || {
            lock(&channel).uplink(PerUser { a: &a, b: &b })
        })?;
        Ok(antennas
            .into_iter()
            .map(|samples| samples.into_pyarray(py))
            .collect())
    }

    fn downlink<'py>(
        &self,
        py: Python<'py>,
        samples: PyReadonlyArray1<Complex32>,
    ) -> PyResult<(Array<'py, Complex32>, Array<'py, Complex32>)> {
        let (channel, samples) = (self.0.clone(), samples.as_slice()?.to_vec());
        let PerUser { a, b } = in_background(py, None, move || lock(&channel).downlink(&samples))?;
        Ok((a.into_pyarray(py), b.into_pyarray(py)))
    }
}
