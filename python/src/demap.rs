//! The exact demappers.

use anyhow::Result;
use numpy::{Complex32, IntoPyArray, PyReadonlyArray1};
use pnc_sdr::modem::{Constellation, Modulation, Observation, PairDemapper, SingleDemapper};
use pnc_sdr::scheme::SoftFormat;
use pnc_sdr::units::PerUser;
use pyo3::prelude::*;

use crate::errors::{choice, exception};
use crate::frames::Frames;
use crate::results::{Array, map_rows, row};

/// What Python calls a format: the name of the method that makes it.
pub(crate) fn format_name(format: SoftFormat) -> Option<&'static str> {
    Some(match format {
        SoftFormat::Llrs => "llrs",
        SoftFormat::XorLlrs => "xor_llrs",
        SoftFormat::BitLlrs => "bit_llrs",
        SoftFormat::Likelihoods => "likelihoods",
        SoftFormat::DigitLikelihoods => "digit_likelihoods",
        _ => return None,
    })
}

/// Each frame's soft values, of which there are `planes` for each symbol.
pub(crate) fn demap_each<'py>(
    py: Python<'py>,
    frames: &Frames,
    planes: usize,
    demap: impl Fn(usize, &Observation) -> Result<Vec<f32>> + Sync,
) -> PyResult<Array<'py, f32>> {
    frames.with(py, |rows| {
        map_rows(py, rows.frames, planes * rows.symbols, |frame| {
            demap(frame, &rows.observation(frame))
        })
    })
}

#[pyfunction]
pub(crate) fn constellation<'py>(
    py: Python<'py>,
    argument: &str,
    modulation: &str,
) -> PyResult<Array<'py, Complex32>> {
    Ok(choice::<Modulation>(argument, modulation)?
        .constellation()
        .points()
        .to_vec()
        .into_pyarray(py))
}

/// `kind` is a [`format_name`], and that format has so many `planes`.
#[pyfunction]
pub(crate) fn demap<'py>(
    py: Python<'py>,
    kind: &str,
    planes: usize,
    points: [PyReadonlyArray1<Complex32>; 2],
    frames: &Frames,
    priors: Option<PyReadonlyArray1<f32>>,
) -> PyResult<Array<'py, f32>> {
    let [a, b] = [points[0].as_slice()?, points[1].as_slice()?]
        .map(|points| Constellation::new(points.iter().copied()));
    let priors = priors
        .as_ref()
        .map(|priors| priors.as_slice())
        .transpose()?;
    if frames.sender.is_some() {
        let demapper = SingleDemapper::new(a).map_err(exception)?;
        return demap_each(py, frames, planes, |_, observation| {
            demapper.llrs(observation)
        });
    }
    let demapper = PairDemapper::new(PerUser { a, b }).map_err(exception)?;
    demap_each(py, frames, planes, |frame, observation| match kind {
        "likelihoods" => demapper.likelihoods(observation),
        "xor_llrs" => demapper.xor_llrs(observation),
        _ => demapper.bit_llrs(
            observation,
            priors.map(|priors| row(priors, planes * observation.received.len(), frame)),
        ),
    })
}
