//! LDPC codes over Z_q, with their mapper, demapper and decoder.

use std::sync::Arc;

use numpy::{Complex32, PyReadonlyArray1};
use pnc_sdr::code::Modulus;
use pnc_sdr::decode::{DecoderSettings, ModularDecoder};
use pnc_sdr::modem::LatticeDemapper;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::demap::demap_each;
use crate::errors::exception;
use crate::frames::Frames;
use crate::results::{Array, ResultArrays, Results, SettingNames, decoder_settings, map_rows, row};
use crate::threads::{Kept, on_all_cores};

#[pyclass(frozen, module = "pnc_sdr._native")]
pub(crate) struct ModularCode {
    code: Arc<pnc_sdr::code::ModularCode>,
    decoders: Kept<DecoderSettings, ModularDecoder>,
}

#[pymethods]
impl ModularCode {
    #[new]
    fn new(q: usize, rate: f64) -> PyResult<Self> {
        let modulus = [Modulus::Two, Modulus::Four, Modulus::Eight]
            .into_iter()
            .find(|it| it.size() == q);
        let modulus = modulus
            .ok_or_else(|| PyValueError::new_err(format!("q is {q}, but must be 2, 4 or 8")))?;
        let code = pnc_sdr::code::ModularCode::new(modulus, rate).map_err(exception)?;
        Ok(Self {
            code,
            decoders: Kept::default(),
        })
    }

    /// The digits of a word, and of a message.
    #[getter]
    fn size(&self) -> (usize, usize) {
        (self.code.length(), self.code.message_digits())
    }

    fn encode<'py>(
        &self,
        py: Python<'py>,
        messages: PyReadonlyArray1<u8>,
    ) -> PyResult<Array<'py, u8>> {
        let ((length, digits), messages) = (self.size(), messages.as_slice()?);
        map_rows(py, messages.len() / digits, length, |frame| {
            self.code.encode(row(messages, digits, frame))
        })
    }

    fn modulate<'py>(
        &self,
        py: Python<'py>,
        words: PyReadonlyArray1<u8>,
    ) -> PyResult<Array<'py, Complex32>> {
        let (length, words, mapper) = (
            self.code.length(),
            words.as_slice()?,
            LatticeDemapper::new(self.code.modulus()),
        );
        map_rows(py, words.len() / length, length / 2, |frame| {
            mapper.map(row(words, length, frame))
        })
    }

    fn likelihoods<'py>(&self, py: Python<'py>, frames: &Frames) -> PyResult<Array<'py, f32>> {
        let modulus = self.code.modulus();
        demap_each(py, frames, 2 * modulus.size(), |_, observation| {
            LatticeDemapper::new(modulus).likelihoods(observation)
        })
    }

    fn decode<'py>(
        &self,
        py: Python<'py>,
        likelihoods: PyReadonlyArray1<f32>,
        settings: SettingNames,
    ) -> PyResult<ResultArrays<'py>> {
        let (likelihoods, settings) = (likelihoods.as_slice()?, decoder_settings(settings)?);
        let length = self.code.modulus().size() * self.code.length();
        let mut results = Results::new(likelihoods.len() / length, self.code.length(), length);
        on_all_cores(py, results.rows(), length, |rows| {
            self.decoders.lend(
                settings,
                || ModularDecoder::new(self.code.clone(), settings),
                |decoder| {
                    for result in rows {
                        let decoded = decoder.decode(row(likelihoods, length, result.frame))?;
                        result.hard.copy_from_slice(&decoded.word);
                        result.soft.copy_from_slice(&decoded.soft);
                        *result.verdict = decoded.verdict;
                    }
                    Ok(())
                },
            )
        })?;
        Ok(results.into_arrays(py))
    }
}
