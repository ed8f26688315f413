//! Transmit precoding: the subcarrier weights that make a user arrive in phase with the other user.

use super::response::Response;
use crate::units::Ppm;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Precoder {
    /// The weights at the burst's first sample. Their mean power is one.
    pub(crate) weights: Response,
    /// SFO pre-compensation: each symbol is delayed by this fraction of its time since the burst
    /// began.
    pub(crate) sfo: Ppm,
}

impl Precoder {
    /// The weights of the symbol that starts this many samples into the burst.
    pub(crate) fn at(&self, position: usize) -> Response {
        self.weights.delayed(self.sfo.fraction() * position as f64)
    }
}
