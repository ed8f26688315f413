//! What passes between the simulator and a scheme: frames in, error counts out.

use super::Verdict;
use crate::modem::Observation;

/// Frames waiting to be decoded, and the place where their results go.
pub trait FrameQueue {
    /// The next frame, with a number that identifies it.
    fn next(&mut self) -> Option<(u64, &Observation)>;

    fn finish(&mut self, frame: u64, message: &[u8], verdict: Verdict);
}

/// The size of a message of symbols that are not bits.
#[derive(Clone, Copy, Debug)]
pub struct Counted {
    pub(crate) symbols: usize,
    /// With each symbol written in binary.
    pub(crate) bits: usize,
}

/// Of one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Errors {
    pub(crate) bits: u64,
    pub(crate) symbols: u64,
}

impl Errors {
    pub(crate) fn between(expected: &[u8], decoded: &[u8]) -> Self {
        let pairs = expected.iter().zip(decoded);
        let wrong: u32 = pairs.map(|(a, b)| u32::from(a != b)).sum();
        Self {
            bits: u64::from(wrong) + expected.len().abs_diff(decoded.len()) as u64,
            symbols: 0,
        }
    }
}
