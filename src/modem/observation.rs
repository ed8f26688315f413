//! What a receiver knows of one frame.

use num_complex::Complex32;

use crate::units::{PerUser, Station};

/// One frame's received symbols, with the channel that the receiver believes they crossed.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    /// `y = hA xA + hB xB + n`, or `y = h x + n` for one sender.
    pub received: Vec<Complex32>,
    /// Who sent, and through what gain on each symbol.
    pub gains: Gains,
    /// The variance of `n`, both components together.
    pub noise_variance: f32,
}

/// The complex gain on each symbol of a frame.
#[derive(Clone, Debug, PartialEq)]
pub enum Gains {
    /// The two users collided.
    Pair(PerUser<Vec<Complex32>>),
    /// One station had the air to itself.
    Single(Station, Vec<Complex32>),
}
