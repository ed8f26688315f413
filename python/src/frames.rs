//! A batch of received frames.

use numpy::{Complex32, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pnc_sdr::modem::{Gains, Observation};
use pnc_sdr::units::{PerUser, Station};
use pyo3::prelude::*;

use crate::errors::station;

/// A cell's noise is raised to this fraction of its greatest amplitude, which is 120 dB down, so that
/// no squared distance overflows.
const LEAST_NOISE: f32 = 1e-6;

/// `y` has a row for each frame. Each other array has as many rows or one, and as many columns or one.
#[pyclass(frozen, module = "pnc_sdr._native")]
pub(crate) struct Frames {
    received: Py<PyArray2<Complex32>>,
    /// Both users' gains, or the one sender's twice.
    gains: [Py<PyArray2<Complex32>>; 2],
    noise_variance: Py<PyArray2<f32>>,
    /// `None` for a collision.
    pub(crate) sender: Option<Station>,
}

#[pymethods]
impl Frames {
    #[new]
    fn new(
        received: Py<PyArray2<Complex32>>,
        gains: [Py<PyArray2<Complex32>>; 2],
        noise_variance: Py<PyArray2<f32>>,
        sender: Option<&str>,
    ) -> PyResult<Self> {
        let sender = sender.map(|name| station("sender", name)).transpose()?;
        Ok(Self {
            received,
            gains,
            noise_variance,
            sender,
        })
    }
}

impl Frames {
    /// Lends the frames to `work`, which may release the GIL.
    pub(crate) fn with<T>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&FrameRows) -> PyResult<T>,
    ) -> PyResult<T> {
        let [received, a, b] =
            [&self.received, &self.gains[0], &self.gains[1]].map(|it| it.bind(py).readonly());
        let noise_variance = self.noise_variance.bind(py).readonly();
        work(&FrameRows {
            frames: received.shape()[0],
            symbols: received.shape()[1],
            values: [
                Broadcast::of(&received)?,
                Broadcast::of(&a)?,
                Broadcast::of(&b)?,
            ],
            noise_variance: Broadcast::of(&noise_variance)?,
            sender: self.sender,
        })
    }
}

/// An array that repeats along an axis of length one.
struct Broadcast<'a, T> {
    values: &'a [T],
    steps: [usize; 2],
}

impl<'a, T: numpy::Element + Copy> Broadcast<'a, T> {
    fn of(array: &'a PyReadonlyArray2<T>) -> PyResult<Self> {
        let (rows, columns) = (array.shape()[0], array.shape()[1]);
        Ok(Self {
            values: array.as_slice()?,
            steps: [usize::from(rows > 1) * columns, usize::from(columns > 1)],
        })
    }

    fn at(&self, row: usize, column: usize) -> T {
        self.values[row * self.steps[0] + column * self.steps[1]]
    }
}

pub(crate) struct FrameRows<'a> {
    pub(crate) frames: usize,
    pub(crate) symbols: usize,
    /// The received symbols, and the two gains.
    values: [Broadcast<'a, Complex32>; 3],
    noise_variance: Broadcast<'a, f32>,
    sender: Option<Station>,
}

impl FrameRows<'_> {
    /// One frame, whitened: each cell and its gains are divided by the cell's noise amplitude.
    pub(crate) fn observation(&self, frame: usize) -> Observation {
        let mut values = [(); 3].map(|()| Vec::with_capacity(self.symbols));
        for symbol in 0..self.symbols {
            let cell = self
                .values
                .each_ref()
                .map(|values| values.at(frame, symbol));
            let greatest = cell.iter().fold(0.0, |most, value| {
                value.re.abs().max(value.im.abs()).max(most)
            });
            let scale = self
                .noise_variance
                .at(frame, symbol)
                .sqrt()
                .max(LEAST_NOISE * greatest)
                .recip();
            values
                .iter_mut()
                .zip(cell)
                .for_each(|(values, value)| values.push(value * scale));
        }
        let [received, a, b] = values;
        let gains = match self.sender {
            Some(sender) => Gains::Single(sender, a),
            None => Gains::Pair(PerUser { a, b }),
        };
        Observation::new(received, gains, 1.0)
    }
}
