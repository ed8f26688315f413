//! Python functions in place of a running link's stages.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use anyhow::Context;
use numpy::{Complex32, PyArray1, PyReadonlyArray1};
use pnc_sdr::blocks::Stages;
use pnc_sdr::modem::{ChannelEstimate, Estimated, Gains, Observation, Spectra};
use pnc_sdr::scheme::Scheme;
use pnc_sdr::units::{Station, User};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::demap::format_name;
use crate::errors::station_name;
use crate::results::Array;
use crate::threads::lock;

/// Calls Python from the nodes' threads. The first exception stops the link, and is kept for the
/// caller.
#[derive(Clone, Default)]
pub(crate) struct Callbacks {
    pub(crate) stop: Arc<AtomicBool>,
    exception: Arc<Mutex<Option<PyErr>>>,
}

impl Callbacks {
    pub(crate) fn stages(
        &self,
        estimator: Option<Py<PyAny>>,
        demapper: Option<Py<PyAny>>,
    ) -> Stages {
        let mut stages = Stages::default();
        if let Some(function) = estimator {
            let callbacks = self.clone();
            stages = stages.estimator(move |spectra| {
                let estimates = callbacks.call(|py| estimate(function.bind(py), &spectra));
                Estimated::new(spectra, &estimates.context("interrupted")?)
            });
        }
        if let Some(function) = demapper {
            let callbacks = self.clone();
            stages = stages.demapper(move |scheme, observation, values| {
                callbacks.call(|py| demap(function.bind(py), scheme, observation, values));
            });
        }
        stages
    }

    /// Fails with the exception of a stage, if there was one.
    pub(crate) fn outcome(&self) -> PyResult<()> {
        lock(&self.exception).take().map_or(Ok(()), Err)
    }

    fn call<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.stop.load(Ordering::Relaxed) {
            return None;
        }
        let fail = |exception| {
            lock(&self.exception).get_or_insert(exception);
            self.stop.store(true, Ordering::Relaxed);
        };
        Python::try_attach(call)?.map_err(fail).ok()
    }
}

/// Calls `function(received, sent)` for each sender's preamble and header.
fn estimate(function: &Bound<'_, PyAny>, spectra: &Spectra) -> PyResult<Vec<ChannelEstimate>> {
    let estimates = spectra.heads().map(|(header, received)| {
        let arrays = [received, &header.training()]
            .map(|it| PyArray1::from_slice(function.py(), it.as_flattened()));
        let (response, noise_variance): (PyReadonlyArray1<Complex32>, f32) =
            function.call1(<(_, _)>::from(arrays))?.extract()?;
        let response = response
            .as_slice()?
            .try_into()
            .map_err(|_| wrong_size("estimator"))?;
        Ok(ChannelEstimate::new(response, noise_variance))
    });
    estimates.collect()
}

/// Calls `function(kind, sender, points, dimensions)`, which returns the soft values or `None`.
fn demap(
    function: &Bound<'_, PyAny>,
    scheme: &dyn Scheme,
    observation: &Observation,
    values: &mut [f32],
) -> PyResult<()> {
    let Some(kind) = scheme.soft_format(observation).and_then(format_name) else {
        return Ok(());
    };
    let (py, sender) = (function.py(), observation.lone_sender());
    let points = User::BOTH.map(|user| {
        PyArray1::from_slice(
            py,
            scheme
                .constellation(sender.unwrap_or(Station::User(user)))
                .points(),
        )
    });
    let dimensions: Vec<_> = std::iter::once(observation)
        .chain(observation.second_dimension())
        .map(|it| arrays(py, it))
        .collect();
    let result = function.call1((kind, sender.map(station_name), points, dimensions))?;
    if let Some(own) = result.extract::<Option<PyReadonlyArray1<f32>>>()? {
        let own = Some(own.as_slice()?).filter(|own| own.len() == values.len());
        values.copy_from_slice(own.ok_or_else(|| wrong_size("demapper"))?);
        scheme.convert_soft_values(observation, values);
    }
    Ok(())
}

/// The received symbols, each sender's gains, and the noise variance.
fn arrays<'py>(
    py: Python<'py>,
    observation: &Observation,
) -> (Array<'py, Complex32>, Vec<Array<'py, Complex32>>, f32) {
    let gains = match &observation.gains {
        Gains::Pair(gains) => vec![&gains.a, &gains.b],
        Gains::Single(_, gains) => vec![gains],
    };
    let gains = gains
        .into_iter()
        .map(|gains| PyArray1::from_slice(py, gains));
    (
        PyArray1::from_slice(py, &observation.received),
        gains.collect(),
        observation.noise_variance,
    )
}

fn wrong_size(stage: &str) -> PyErr {
    PyValueError::new_err(format!("the result of {stage} has the wrong size"))
}
