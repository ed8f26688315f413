//! The samples of recordings.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{Complex32, IntoPyArray};
use pnc_sdr::radio::SampleFile;
use pyo3::prelude::*;

use crate::results::Array;
use crate::threads::in_background;

#[pyclass(frozen, module = "pnc_sdr._native")]
pub(crate) struct Recording(Arc<SampleFile>);

#[pymethods]
impl Recording {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, format: Option<String>) -> PyResult<Self> {
        in_background(py, None, move || {
            Ok(Self(SampleFile::open(&path, format.as_deref())?.into()))
        })
    }

    #[getter]
    fn format(&self) -> String {
        self.0.format()
    }

    #[getter]
    fn sample_rate(&self) -> Option<f64> {
        self.0.sample_rate().map(|rate| rate.0)
    }

    #[getter]
    fn frequency(&self) -> Option<f64> {
        self.0.frequency().map(|frequency| frequency.0)
    }

    #[getter]
    fn antennas(&self) -> usize {
        self.0.antennas().count()
    }

    #[getter]
    fn captures(&self) -> Vec<(u64, u64)> {
        self.0
            .captures()
            .map(|range| (range.start, range.end))
            .collect()
    }

    #[getter]
    fn assumptions(&self) -> Vec<String> {
        self.0.assumptions().to_vec()
    }

    fn read<'py>(&self, py: Python<'py>, start: u64, stop: u64) -> PyResult<Array<'py, Complex32>> {
        let file = self.0.clone();
        Ok(in_background(py, None, move || file.read(start..stop))?.into_pyarray(py))
    }
}
