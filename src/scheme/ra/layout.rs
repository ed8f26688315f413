//! A frame's code, and which of its columns each symbol carries.

use super::parameters::{PunctureAt, RaParameters};
use crate::code::{Prng, RepeatAccumulate};
use crate::units::{PerUser, User};

/// The seed of the fixed interleaver and pattern, and so part of the air interface.
const AIR_SEED: u64 = 0x5241;

pub(super) struct Layout {
    pub(super) code: RepeatAccumulate,
    /// The column of each symbol.
    pub(super) columns: Vec<u32>,
    /// The symbols that a user skips although the other may send them.
    pub(super) skipped: PerUser<Vec<u32>>,
}

impl Layout {
    /// The spread interleaver of the air interface.
    pub(super) fn fixed(parameters: &RaParameters) -> Self {
        let mut prng = Prng::new(AIR_SEED);
        let code = RepeatAccumulate::spread(parameters.plane_bits, parameters.repeat, &mut prng);
        Self::punctured(code, parameters, &mut prng)
    }

    /// A uniformly random interleaver. It is drawn before the puncturing pattern, so one seed gives
    /// the same mother code at every rate and with every pattern.
    pub(super) fn random(parameters: &RaParameters, seed: u64) -> Self {
        let mut prng = Prng::new(seed);
        let code = RepeatAccumulate::random(parameters.plane_bits, parameters.repeat, &mut prng);
        Self::punctured(code, parameters, &mut prng)
    }

    fn punctured(code: RepeatAccumulate, parameters: &RaParameters, prng: &mut Prng) -> Self {
        let (length, sent) = (code.length(), parameters.sent);
        let mut pattern = |count| parameters.puncture.sent(&code, count, prng);
        let count = |user: User| length - parameters.skipped()[user];
        let (columns, skipped) = match parameters.puncture_at {
            PunctureAt::Relay => (pattern(sent), PerUser::default()),
            _ => (
                (0..length as u32).collect(),
                PerUser::from_fn(|user| all_but(&pattern(count(user)), length)),
            ),
        };
        Self {
            code,
            columns,
            skipped,
        }
    }
}

fn all_but(sent: &[u32], length: usize) -> Vec<u32> {
    let mut is_sent = vec![false; length];
    sent.iter()
        .for_each(|&place| is_sent[place as usize] = true);
    (0..length as u32)
        .filter(|&place| !is_sent[place as usize])
        .collect()
}
