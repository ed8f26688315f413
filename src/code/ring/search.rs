//! The best ring codes of a size, by trying them all.

use super::{Field, RingCode, Trellis};

impl RingCode {
    /// Every code that no other with this many registers beats, in the order of their notation.
    /// Codes are ranked by their [`super::Distances`].
    pub(crate) fn best(field: Field, registers: usize) -> Vec<Self> {
        let taps = 2 * registers + 1;
        let rated = (0..(field.size() as u64).pow(taps as u32)).map(|number| {
            let mut forward: Vec<_> = field.digits(number, taps).collect();
            forward.reverse();
            let code = Self {
                field,
                feedback: forward.split_off(registers + 1),
                forward,
            };
            (Trellis::new(&code).distances(), code)
        });
        let rated: Vec<_> = rated.collect();
        let best = rated.iter().map(|&(distances, _)| distances).max();
        let winners = rated.into_iter().filter(|rated| Some(rated.0) == best);
        winners.map(|(_, code)| code).collect()
    }
}
