//! Results as flat arrays, with a row for each frame.

use anyhow::Result;
use numpy::{Element, IntoPyArray, PyArray1};
use pnc_sdr::decode::{DecoderSettings, Verdict};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;

use crate::errors::choice;
use crate::threads::on_all_cores;

pub(crate) type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// The hard decisions, the soft values, whether each frame converged, and its iterations.
pub(crate) type ResultArrays<'py> = (
    Array<'py, u8>,
    Array<'py, f32>,
    Array<'py, bool>,
    Array<'py, u32>,
);

/// The algorithm, the schedule and the iterations.
pub(crate) type SettingNames = (String, String, u32);

pub(crate) fn decoder_settings(
    (algorithm, schedule, iterations): SettingNames,
) -> PyResult<DecoderSettings> {
    let mut settings = DecoderSettings::default();
    settings.algorithm = choice("algorithm", &algorithm.replace('_', "-"))?;
    settings.schedule = choice("schedule", &schedule)?;
    settings.iterations = iterations;
    Ok(settings)
}

pub(crate) struct Results {
    hard: Vec<u8>,
    soft: Vec<f32>,
    verdicts: Vec<Verdict>,
}

/// The place of one frame's results.
pub(crate) struct ResultRow<'a> {
    pub(crate) frame: usize,
    pub(crate) hard: &'a mut [u8],
    pub(crate) soft: &'a mut [f32],
    pub(crate) verdict: &'a mut Verdict,
}

impl Results {
    /// Room for so many `hard` decisions and `soft` values of each frame.
    pub(crate) fn new(frames: usize, hard: usize, soft: usize) -> Self {
        Self {
            hard: vec![0; frames * hard],
            soft: vec![0.0; frames * soft],
            verdicts: vec![
                Verdict {
                    converged: false,
                    iterations: 0
                };
                frames
            ],
        }
    }

    pub(crate) fn rows(&mut self) -> impl ExactSizeIterator<Item = ResultRow<'_>> + Send {
        let frames = self.verdicts.len();
        let places = rows_of(&mut self.hard, frames)
            .zip(rows_of(&mut self.soft, frames))
            .zip(&mut self.verdicts);
        (places.enumerate()).map(|(frame, ((hard, soft), verdict))| ResultRow {
            frame,
            hard,
            soft,
            verdict,
        })
    }

    pub(crate) fn into_arrays(self, py: Python<'_>) -> ResultArrays<'_> {
        let (converged, iterations): (Vec<_>, Vec<_>) = self
            .verdicts
            .iter()
            .map(|it| (it.converged, it.iterations))
            .unzip();
        (
            self.hard.into_pyarray(py),
            self.soft.into_pyarray(py),
            converged.into_pyarray(py),
            iterations.into_pyarray(py),
        )
    }
}

/// So many equal rows, which may be empty.
pub(crate) fn rows_of<T>(
    mut values: &mut [T],
    rows: usize,
) -> impl ExactSizeIterator<Item = &mut [T]> {
    let length = values.len() / rows.max(1);
    (0..rows).map(move |_| values.split_off_mut(..length).unwrap_or_default())
}

/// One of the equal rows of a flat array.
pub(crate) fn row<T>(values: &[T], length: usize, index: usize) -> &[T] {
    &values[index * length..][..length]
}

/// An array whose rows of this `length` are made by `make` from their index, on all cores.
pub(crate) fn map_rows<T: Element + Default + Copy>(
    py: Python<'_>,
    rows: usize,
    length: usize,
    make: impl Fn(usize) -> Result<Vec<T>> + Sync,
) -> PyResult<Array<'_, T>> {
    let mut values = zeros(rows, length)?;
    on_all_cores(py, rows_of(&mut values, rows).enumerate(), length, |rows| {
        for (index, row) in rows {
            row.copy_from_slice(&make(index)?);
        }
        Ok(())
    })?;
    Ok(values.into_pyarray(py))
}

/// Raises `MemoryError` where Rust would end the process.
fn zeros<T: Default + Clone>(rows: usize, length: usize) -> PyResult<Vec<T>> {
    let count = rows.saturating_mul(length);
    let refusal = |_| {
        PyMemoryError::new_err(format!(
            "no room for a result of {rows} rows of {length} values"
        ))
    };
    Vec::<T>::new().try_reserve_exact(count).map_err(refusal)?;
    Ok(vec![T::default(); count])
}
