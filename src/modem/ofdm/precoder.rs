//! What a user does to its subcarriers, so that it arrives in phase with the other.

use super::response::Response;
use crate::units::Ppm;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Precoder {
    /// At the burst's first sample. Their mean power is one.
    pub(crate) weights: Response,
    /// Each symbol is delayed by this share of the time before it, which undoes an SFO.
    pub(crate) stretch: Ppm,
}

impl Precoder {
    /// The weights of the symbol that starts this many samples into the burst.
    pub(crate) fn at(&self, position: usize) -> Response {
        self.weights
            .delayed(self.stretch.fraction() * position as f64)
    }
}
