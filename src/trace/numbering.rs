//! What ties the files of a trace together: times from the first sample, and round numbers that
//! never wrap.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use crate::units::{Hertz, SampleTime};
use crate::wire::{ROUNDS, RoundTag};

/// Turns a node's sample times into seconds since its first sample.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub(super) first_sample: SampleTime,
    pub(super) sample_rate: Hertz,
}

impl Clock {
    pub(super) fn seconds(self, time: SampleTime) -> f64 {
        (time - self.first_sample) as f64 / self.sample_rate.0
    }
}

/// The relays that are remembered. A burst of one that has been replaced may still be on its way.
const MAX_EPOCHS: usize = 4;

/// Unwraps the numbers that are sent on the air. The result equals them modulo [`ROUNDS`]. When the
/// relay restarts, the count goes on in the next cycle.
#[derive(Clone, Default)]
pub(super) struct RoundNumbering {
    /// Each epoch with its highest number so far, oldest first. All clones share them.
    epochs: Arc<Mutex<VecDeque<(u16, u64)>>>,
}

impl RoundNumbering {
    pub(super) fn number(&self, tag: RoundTag) -> u64 {
        let mut epochs = self.epochs.lock().unwrap_or_else(PoisonError::into_inner);
        let Some((_, highest)) = epochs.iter_mut().find(|(epoch, _)| *epoch == tag.epoch) else {
            let cycle = epochs.iter().map(|(_, highest)| highest / ROUNDS + 1).max();
            let number = cycle.unwrap_or(0) * ROUNDS + u64::from(tag.round);
            epochs.push_back((tag.epoch, number));
            if epochs.len() > MAX_EPOCHS {
                epochs.pop_front();
            }
            return number;
        };
        let earliest = highest.saturating_sub(ROUNDS / 2);
        let number = earliest + tag.since(earliest);
        *highest = number.max(*highest);
        number
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_go_on_past_a_wrap_and_past_a_restart() {
        let numbering = RoundNumbering::default();
        let tags = [(7, 4094), (7, 1), (7, 4095), (9, 0), (7, 2), (9, 1)];
        let numbers = tags.map(|(epoch, round)| numbering.number(RoundTag { epoch, round }));
        assert_eq!(numbers, [4094, 4097, 4095, 8192, 4098, 8193]);
    }
}
