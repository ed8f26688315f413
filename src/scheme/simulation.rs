//! What the simulator must know of a scheme beyond what a radio does.

use super::{Scheme, Verdict};
use crate::modem::Observation;
use crate::units::{PerUser, User};

/// The defaults suit a scheme that sends every frame alike and combines by XOR.
pub trait Simulation {
    /// The scheme of one frame, if each frame has a code of its own. The scheme's
    /// `decode_all` then draws the same from the frame's number.
    fn drawn(&self, _frame: u64) -> Option<Box<dyn Scheme>> {
        None
    }

    /// The symbols of a frame during which a user is silent.
    fn skipped(&self, _user: User) -> &[u32] {
        &[]
    }

    /// Whether the capacity limits of the constellations bound this scheme.
    fn has_limit(&self) -> bool {
        true
    }

    /// What [`Self::errors`] looks at, if not just the bits of the relay's message.
    fn counted(&self) -> Option<Counted> {
        None
    }

    /// What is wrong in the relay's message.
    fn errors(&self, scheme: &dyn Scheme, sent: PerUser<&[u8]>, decoded: &[u8]) -> Errors {
        Errors::between(&scheme.combine(sent.map(Some)), decoded)
    }
}

pub(super) struct Plain;

impl Simulation for Plain {}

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
