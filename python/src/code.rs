//! Binary LDPC codes and their decoders. Python sees only the bits that are sent, so puncturing is
//! done and undone here.

use std::sync::Arc;

use anyhow::Result;
use numpy::{IntoPyArray, PyReadonlyArray1};
use pnc_sdr::code::ParityMatrix;
use pnc_sdr::decode::{BatchDecoder, BinaryDecoder, Decoded, DecoderSettings, JointDecoder};
use pnc_sdr::units::PerUser;
use pyo3::prelude::*;

use crate::results::{
    Array, ResultArrays, ResultRow, Results, SettingNames, decoder_settings, row, rows_of,
};
use crate::threads::{Kept, in_background, on_all_cores};

#[pyclass(frozen, module = "pnc_sdr._native")]
pub(crate) struct Code {
    pub(crate) code: Arc<pnc_sdr::code::Code>,
    batch_decoders: Kept<DecoderSettings, BatchDecoder>,
    soft_decoders: Kept<DecoderSettings, BinaryDecoder>,
    joint_decoders: Kept<(DecoderSettings, PerUser<usize>), JointDecoder>,
}

impl Code {
    fn of(code: Arc<pnc_sdr::code::Code>) -> Self {
        Self {
            code,
            batch_decoders: Kept::default(),
            soft_decoders: Kept::default(),
            joint_decoders: Kept::default(),
        }
    }

    /// Planes over all columns, from planes over those that are sent.
    fn depunctured(&self, planes: &[f32], erasure: f32) -> Vec<f32> {
        let (sent, columns) = (self.code.sent_columns(), self.code.matrix().columns());
        let mut whole = vec![erasure; planes.len() / sent.len() * columns];
        for (plane, whole) in planes.chunks(sent.len()).zip(whole.chunks_mut(columns)) {
            sent.iter()
                .zip(plane)
                .for_each(|(&column, &value)| whole[column as usize] = value);
        }
        whole
    }

    /// Writes the message and the sent word, one after the other, and the sent columns' soft values.
    fn store(&self, decoded: &Decoded, result: ResultRow) {
        let (sent, columns) = (self.code.sent_columns(), self.code.matrix().columns());
        let (message, word) = result.hard.split_at_mut(self.code.message_bits());
        gather(&decoded.word, self.code.information_columns(), message);
        gather(&decoded.word, sent, word);
        for (whole, plane) in decoded
            .soft
            .chunks(columns)
            .zip(result.soft.chunks_mut(sent.len()))
        {
            gather(whole, sent, plane);
        }
        *result.verdict = decoded.verdict;
    }
}

fn gather<T: Copy>(values: &[T], columns: &[u32], taken: &mut [T]) {
    taken
        .iter_mut()
        .zip(columns)
        .for_each(|(taken, &column)| *taken = values[column as usize]);
}

#[pymethods]
impl Code {
    #[staticmethod]
    fn open(py: Python<'_>, name: String, lifting: Option<usize>) -> PyResult<Self> {
        in_background(py, None, move || pnc_sdr::code::Code::open(&name, lifting)).map(Self::of)
    }

    /// From a matrix in the compressed sparse row format.
    #[staticmethod]
    fn of_rows(
        py: Python<'_>,
        columns: usize,
        starts: PyReadonlyArray1<usize>,
        entries: PyReadonlyArray1<u32>,
    ) -> PyResult<Self> {
        let (starts, entries) = (starts.as_slice()?.to_vec(), entries.as_slice()?.to_vec());
        let code = in_background(py, None, move || {
            let rows = starts
                .windows(2)
                .map(|ends| entries[ends[0]..ends[1]].iter().copied());
            pnc_sdr::code::Code::new(ParityMatrix::from_rows(columns, rows)?)
        });
        Ok(Self::of(code?.into()))
    }

    #[getter]
    fn assumptions(&self) -> Vec<String> {
        self.code.assumptions().to_vec()
    }

    /// The columns of the message's bits, and those that are sent.
    fn columns<'py>(&self, py: Python<'py>) -> (Array<'py, u32>, Array<'py, u32>) {
        let [information, sent] =
            [self.code.information_columns(), self.code.sent_columns()].map(<[u32]>::to_vec);
        (information.into_pyarray(py), sent.into_pyarray(py))
    }

    /// The matrix's shape, and the row and the column of each of its ones.
    fn ones<'py>(&self, py: Python<'py>) -> ((usize, usize), Array<'py, u32>, Array<'py, u32>) {
        let matrix = self.code.matrix();
        let ones = (0..matrix.rows()).flat_map(|row| {
            matrix
                .row(row)
                .iter()
                .map(move |&column| (row as u32, column))
        });
        let (rows, columns): (Vec<_>, Vec<_>) = ones.unzip();
        (
            (matrix.rows(), matrix.columns()),
            rows.into_pyarray(py),
            columns.into_pyarray(py),
        )
    }

    fn encode<'py>(
        &self,
        py: Python<'py>,
        messages: PyReadonlyArray1<u8>,
    ) -> PyResult<Array<'py, u8>> {
        let (code, messages) = (
            &self.code,
            messages.as_slice()?.chunks_exact(self.code.message_bits()),
        );
        let (frames, mut words) = (messages.len(), vec![0; messages.len() * code.sent_bits()]);
        on_all_cores(
            py,
            messages.zip(rows_of(&mut words, frames)),
            code.sent_bits(),
            |rows| {
                let mut whole = Vec::new();
                for (message, word) in rows {
                    code.encode(message, &mut whole);
                    gather(&whole, code.sent_columns(), word);
                }
                Ok(())
            },
        )?;
        Ok(words.into_pyarray(py))
    }

    /// The messages alone.
    fn decode<'py>(
        &self,
        py: Python<'py>,
        llrs: PyReadonlyArray1<f32>,
        settings: SettingNames,
    ) -> PyResult<ResultArrays<'py>> {
        let (code, llrs, settings) = (&self.code, llrs.as_slice()?, decoder_settings(settings)?);
        let length = code.sent_bits();
        let mut results = Results::new(llrs.len() / length, code.message_bits(), 0);
        on_all_cores(py, results.rows(), length, |rows| {
            let words = rows.map(|result| {
                let whole = self.depunctured(row(llrs, length, result.frame), 0.0);
                (result, whole)
            });
            let store = |result: ResultRow, word: &[u8], verdict| {
                gather(word, code.information_columns(), result.hard);
                *result.verdict = verdict;
            };
            let make = || BatchDecoder::new(code.matrix(), settings);
            (self.batch_decoders).lend(settings, make, |decoder| decoder.decode(words, store))
        })?;
        Ok(results.into_arrays(py))
    }

    fn decode_soft<'py>(
        &self,
        py: Python<'py>,
        llrs: PyReadonlyArray1<f32>,
        settings: SettingNames,
    ) -> PyResult<ResultArrays<'py>> {
        let settings = decoder_settings(settings)?;
        self.decode_planes(py, llrs.as_slice()?, 1, 0.0, |work| {
            let make = || BinaryDecoder::new(self.code.matrix(), settings);
            (self.soft_decoders).lend(settings, make, |decoder| {
                work(&mut |llrs| decoder.decode(llrs))
            })
        })
    }

    fn decode_joint<'py>(
        &self,
        py: Python<'py>,
        likelihoods: PyReadonlyArray1<f32>,
        label_bits: (usize, usize),
        settings: SettingNames,
    ) -> PyResult<ResultArrays<'py>> {
        let (settings, (a, b)) = (decoder_settings(settings)?, label_bits);
        self.decode_planes(py, likelihoods.as_slice()?, 1 << (a + b), 1.0, |work| {
            let make = || JointDecoder::new(self.code.matrix(), PerUser { a, b }, settings);
            let key = (settings, PerUser { a, b });
            (self.joint_decoders).lend(key, make, |decoder| {
                work(&mut |planes| decoder.decode(planes))
            })
        })
    }
}

/// Decodes one thread's frames with the function that it is given.
type Work<'a> = &'a mut dyn FnMut(&mut dyn FnMut(&[f32]) -> Result<Decoded>) -> Result<()>;

impl Code {
    /// Decodes frames of so many `planes`. `with_decoder` lends each thread a decoder.
    fn decode_planes<'py>(
        &self,
        py: Python<'py>,
        values: &[f32],
        planes: usize,
        erasure: f32,
        with_decoder: impl Fn(Work) -> Result<()> + Sync,
    ) -> PyResult<ResultArrays<'py>> {
        let (sent, message) = (self.code.sent_bits(), self.code.message_bits());
        let mut results = Results::new(
            values.len() / (planes * sent),
            message + sent,
            planes * sent,
        );
        on_all_cores(py, results.rows(), planes * sent, |rows| {
            with_decoder(&mut |decode| {
                for result in &mut *rows {
                    let whole = self.depunctured(row(values, planes * sent, result.frame), erasure);
                    self.store(&decode(&whole)?, result);
                }
                Ok(())
            })
        })?;
        Ok(results.into_arrays(py))
    }
}
