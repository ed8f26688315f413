//! MAP decoding of a ring code, for one user or on the joint trellis of two.
//!
//! Each vector lane holds a block of its own. The joint trellis is never written out: a joint
//! state or label is a row for A and a column for B, and one user's branches index both.

mod kernel;
pub(crate) mod scalar;
mod state;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crate::code::Trellis;
use crate::simd::{Aligned, Backend, Stored};
use kernel::Passes;
pub(crate) use state::{LEAST_WEIGHT, TrellisDecoder};

impl TrellisDecoder {
    /// For blocks from one user or two.
    pub(crate) fn new(trellis: Arc<Trellis>, users: u32) -> Self {
        let states = trellis.states().pow(users);
        Self {
            backend: Backend::best(),
            forward: Aligned::new(0, 0.0),
            backward: Aligned::new(2 * states, 0.0),
            trellis,
            users,
        }
    }

    /// `likelihoods` has, for each step, a row for each label of A with each label of B in it, from
    /// [`LEAST_WEIGHT`] to about one. `posteriors` gets the same for the message digits, on any scale.
    pub(crate) fn decode(&mut self, likelihoods: &[Stored], posteriors: &mut [Stored]) {
        let steps = posteriors.len() / self.trellis.field().size().pow(self.users);
        let needed = steps * self.backward.len() / 2;
        if self.forward.len() != needed {
            self.forward = Aligned::new(needed, 0.0);
        }
        self.backend.run(Passes {
            decoder: self,
            likelihoods,
            posteriors,
        });
    }
}
